// JDBC behind HikariCP, both with their defaults.
import com.zaxxer.hikari.HikariDataSource;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;

public class HikariSite {
  static final String SHELF = "select id, name from shelves where id = ?";
  static final String ITEMS = "select name, price from items where shelf_id = ? order by id";
  static final String REPRICE = "update items set price = ? where id = ?";

  // The pool connects when it is first asked for a connection.
  static HikariDataSource newPool(String port) {
    HikariDataSource pool = new HikariDataSource();
    pool.setJdbcUrl("jdbc:postgresql://127.0.0.1:" + port + "/app");
    pool.setUsername("app");
    pool.setPassword(System.getenv("APP_PASSWORD"));
    return pool;
  }

  static PreparedStatement prepare(Connection connection, String sql, int... values) throws SQLException {
    PreparedStatement statement = connection.prepareStatement(sql);
    for (int i = 0; i < values.length; ++i) statement.setInt(i + 1, values[i]);
    return statement;
  }

  static String page(Connection connection, String[] words) throws SQLException {
    if (words[0].equals("write")) {
      try (PreparedStatement reprice = prepare(connection, REPRICE, Integer.parseInt(words[2]), 1)) {
        reprice.executeUpdate();
      }
    }
    try (PreparedStatement shelves = prepare(connection, SHELF, 1);
        PreparedStatement items = prepare(connection, ITEMS, 1)) {
      ResultSet shelf = shelves.executeQuery();
      shelf.next();
      String page = shelf.getString("name") + ":";
      for (ResultSet item = items.executeQuery(); item.next(); ) {
        page += " " + item.getString("name") + "=" + item.getInt("price");
      }
      return page;
    }
  }

  public static void main(String[] arguments) throws Exception {
    HikariDataSource pool = newPool(arguments[0]);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = input.readLine()) != null; ) {
      String answer = "done";
      if (line.equals("close")) {
        pool.close();
        pool = newPool(arguments[0]);
      } else {
        try (Connection connection = pool.getConnection()) {
          if (!line.equals("open")) answer = page(connection, line.split(" "));
        }
      }
      System.out.println(answer);
    }
    pool.close();
  }
}
