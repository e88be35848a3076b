CREATE TABLE "items" (
    "id" TEXT NOT NULL,
    "name" TEXT,
    "code" TEXT,
    "gone" TEXT,
    "day" DATE,
    CONSTRAINT "items__pkey" PRIMARY KEY ("id")
);

CREATE UNIQUE INDEX "items__code__key" ON "items" ("code");
