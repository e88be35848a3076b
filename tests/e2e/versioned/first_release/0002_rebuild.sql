-- no-transaction
PRAGMA foreign_keys = OFF;
BEGIN IMMEDIATE;

-- Loses data: the column `items.gone` is dropped
-- Loses data: `items.flag` changes from Date to Bool, and its values are lost
-- "items" is rebuilt: triggers and indexes of your own on it must be made again.

CREATE TABLE "_entigen_new_0" (
    "id" TEXT NOT NULL,
    "title" TEXT,
    "code" TEXT,
    "flag" BOOLEAN,
    CONSTRAINT "items__pkey" PRIMARY KEY ("id")
);

INSERT INTO "_entigen_new_0" ("id", "title", "code", "flag")
SELECT "items"."id", "items"."name", "items"."code", NULL
FROM "items";

DROP TABLE "items";

ALTER TABLE "_entigen_new_0" RENAME TO "items";

CREATE TEMP TABLE _entigen_check (broken INTEGER CONSTRAINT "every foreign key must hold" CHECK (broken = 0));

INSERT INTO _entigen_check SELECT count(*) FROM pragma_foreign_key_check;

DROP TABLE _entigen_check;

COMMIT;
PRAGMA foreign_keys = ON;
