CREATE TABLE "makers" (
    "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
    "name" TEXT NOT NULL,
    "active" BOOLEAN DEFAULT TRUE,
    "created_at" DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%f000Z', 'now')),
    "updated_at" DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%f000Z', 'now'))
);

CREATE TABLE "pads" (
    "id" TEXT NOT NULL,
    "body" TEXT,
    "stars" INTEGER,
    "tenant_id" TEXT NOT NULL,
    "created_at" DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%f000Z', 'now')),
    "updated_at" DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%f000Z', 'now')),
    "version" INTEGER NOT NULL DEFAULT 1,
    CONSTRAINT "pads__pkey" PRIMARY KEY ("tenant_id", "id")
);

CREATE TABLE "products" (
    "id" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "price" DECIMAL_TEXT,
    "weight" REAL,
    "status" TEXT DEFAULT 'new',
    "made_on" DATE,
    "sold_at" DATETIME,
    "attributes" JSON_TEXT,
    "maker_id" INTEGER,
    "part_of_id" TEXT,
    "user_id" TEXT NOT NULL,
    "tenant_id" TEXT NOT NULL,
    "created_at" DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%f000Z', 'now')),
    "updated_at" DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%f000Z', 'now')),
    "deleted_at" DATETIME,
    "version" INTEGER NOT NULL DEFAULT 1,
    CONSTRAINT "products__pkey" PRIMARY KEY ("tenant_id", "id"),
    CONSTRAINT "products__maker_id__fkey" FOREIGN KEY ("maker_id") REFERENCES "makers" ("id"),
    CONSTRAINT "products__part_of_id__fkey" FOREIGN KEY ("tenant_id", "part_of_id") REFERENCES "products" ("tenant_id", "id")
);

CREATE TABLE "supplies" (
    "tenant_id" TEXT NOT NULL,
    "makers_id" INTEGER NOT NULL,
    "products_id" TEXT NOT NULL,
    CONSTRAINT "supplies__pkey" PRIMARY KEY ("tenant_id", "makers_id", "products_id"),
    CONSTRAINT "supplies__makers_id__fkey" FOREIGN KEY ("makers_id") REFERENCES "makers" ("id") ON DELETE CASCADE,
    CONSTRAINT "supplies__products_id__fkey" FOREIGN KEY ("tenant_id", "products_id") REFERENCES "products" ("tenant_id", "id") ON DELETE CASCADE
);

CREATE UNIQUE INDEX "makers__name__key" ON "makers" ("name");

CREATE INDEX "products__maker_id__idx" ON "products" ("tenant_id", "maker_id");

CREATE INDEX "products__part_of_id__idx" ON "products" ("tenant_id", "part_of_id");

CREATE INDEX "products__user_id__idx" ON "products" ("tenant_id", "user_id", "id");

CREATE INDEX "supplies__products_id__idx" ON "supplies" ("tenant_id", "products_id");
