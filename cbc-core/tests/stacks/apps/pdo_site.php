<?php
// PDO with its own defaults. Each request begins with two prepared SETs, as Laravel's do.

function connect(string $port): PDO {
    return new PDO("pgsql:host=127.0.0.1;port=$port;dbname=app", "app", getenv("APP_PASSWORD"));
}

function rows(PDO $database, string $sql, array $values = []): array {
    $statement = $database->prepare($sql);
    $statement->execute($values);
    return $statement->fetchAll();
}

function page(PDO $database, ?string $price): string {
    rows($database, "set names 'utf8'");
    rows($database, 'set search_path to "public"');
    if ($price !== null) rows($database, "update items set price = ? where id = ?", [$price, 1]);
    [$shelf] = rows($database, "select * from shelves where id = ?", [1]);
    $items = rows($database, "select * from items where shelf_id = ? order by id", [$shelf["id"]]);
    return "$shelf[name]: " . implode(" ", array_map(fn($item) => "$item[name]=$item[price]", $items));
}

$kept = null;
while ($line = fgets(STDIN)) {
    [$command, , $price] = array_pad(explode(" ", trim($line)), 3, null);
    if ($command == "open") $kept ??= connect($argv[1]);
    if ($command == "close") $kept = null;
    echo in_array($command, ["open", "close"]) ? "done" : page($kept ?? connect($argv[1]), $price), "\n";
}
