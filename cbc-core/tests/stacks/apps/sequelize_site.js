// Sequelize with its default pool, which closes a connection after ten idle seconds.
const readline = require("readline");
const { DataTypes, Sequelize } = require("sequelize");

const database = new Sequelize("app", "app", process.env.APP_PASSWORD, {
  dialect: "postgres", host: "127.0.0.1", port: process.argv[2], logging: false,
});
const Shelf = database.define("shelf", { name: DataTypes.TEXT }, { timestamps: false });
const Item = database.define(
  "item", { shelf_id: DataTypes.INTEGER, name: DataTypes.TEXT, price: DataTypes.INTEGER }, { timestamps: false });

async function page(price) {
  if (price) await Item.update({ price: Number(price) }, { where: { id: 1 } });
  const shelf = await Shelf.findByPk(1);
  const items = await Item.findAll({ where: { shelf_id: shelf.id }, order: ["id"] });
  return `${shelf.name}: ${items.map((item) => `${item.name}=${item.price}`).join(" ")}`;
}

async function answer(command, _visitor, price) {
  const connections = database.connectionManager;
  if (command === "open") connections.releaseConnection(await connections.getConnection());
  else if (command === "close") await connections.pool.destroyAllNow();
  else return page(price);
  return "done";
}

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    console.log(await answer(...line.split(" ")));
  }
  await database.close();
})();
