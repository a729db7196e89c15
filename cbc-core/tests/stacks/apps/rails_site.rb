# Active Record as Rails sets it up: a pool, prepared statements, and a checkout for each request.
require "active_record"

ActiveRecord::Base.establish_connection(adapter: "postgresql", encoding: "unicode", host: "127.0.0.1",
                                        port: ARGV[0], database: "app", username: "app",
                                        password: ENV.fetch("APP_PASSWORD"))

class Shelf < ActiveRecord::Base
  has_many :items
end

class Item < ActiveRecord::Base
end

def page(price)
  Item.find(1).update!(price: price) if price
  shelf = Shelf.find(1)
  "#{shelf.name}: #{shelf.items.order(:id).map { |item| "#{item.name}=#{item.price}" }.join(" ")}"
end

def answer(command, _visitor = nil, price = nil)
  pool = ActiveRecord::Base.connection_pool
  case command
  when "open" then pool.with_connection {}
  when "close" then pool.disconnect!
  else return pool.with_connection { |connection| connection.cache { page(price) } }
  end
  "done"
end

$stdout.sync = true
$stdin.each_line { |line| puts answer(*line.split) }
