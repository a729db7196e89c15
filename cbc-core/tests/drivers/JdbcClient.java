// JdbcClient DRIVER PORT: takes the commands that python_client.py describes.
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;

public class JdbcClient {
  static final String PRICE = "select price from item where id = ?";
  static final String NAME = "select name from item where id = ?";
  static final String UPDATE = "update item set price = ? where id = ? returning price";

  static String value(Connection connection, String sql, int... values) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(sql)) {
      for (int i = 0; i < values.length; ++i) statement.setInt(i + 1, values[i]);
      ResultSet rows = statement.executeQuery();
      rows.next();
      return rows.getString(1);
    }
  }

  static String answer(Connection connection, String[] words) throws SQLException {
    int item = Integer.parseInt(words[1]);
    connection.setAutoCommit(words[0].equals("read"));
    connection.setReadOnly(words[0].equals("browse"));
    if (words[0].equals("read")) return value(connection, PRICE, item);
    if (words[0].equals("browse") && !value(connection, NAME, item).equals("item " + item)) {
      throw new AssertionError("the name is wrong");
    }
    String price = words[0].equals("browse")
        ? value(connection, PRICE, item)
        : value(connection, UPDATE, Integer.parseInt(words[2]), item);
    connection.commit();
    return price;
  }

  public static void main(String[] arguments) throws Exception {
    // By default the driver names a statement, and asks for binary results, from its fifth use on.
    String options = arguments[0].endsWith("-prepared") ? "" : "&prepareThreshold=0";
    String url = "jdbc:postgresql://127.0.0.1:" + arguments[1] + "/app?user=app" + options;
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    try (Connection connection = DriverManager.getConnection(url)) {
      for (String line; (line = input.readLine()) != null; ) {
        System.out.println(answer(connection, line.split(" ")));
      }
    }
  }
}
