#include "warehouse.hpp"

namespace {

constexpr std::int64_t kLowStock = 5;
constexpr std::int64_t kOrderSize = 20;

}  // namespace

void Warehouse::on(Purchase::Seller& c, const Purchase::Auth::auth& m) {
  if (m.token.empty()) c.cancel("the login was refused");
}

Warehouse::Shelf* Warehouse::shelf_for(Purchase::Seller& c, const std::string& product) {
  const auto shelf = shelves_.find(product);
  if (shelf != shelves_.end()) return &shelf->second;
  c.cancel("we do not sell " + product);
  return nullptr;
}

void Warehouse::on(Purchase::Seller& c, const Purchase::Buyer::req& m) {
  if (const Shelf* shelf = shelf_for(c, m.product)) c.Buyer.price(shelf->price_cents);
}

void Warehouse::on(Purchase::Seller& c, const Purchase::Buyer::buy& m) {
  Shelf* shelf = shelf_for(c, m.product);
  if (shelf == nullptr) return;
  if (shelf->stock > 0) {
    --shelf->stock;
    c.Buyer.deliver(m.product);
  } else {
    shelf->waiting_buyers.push_back(c.session());
    c.defer();
  }
  restock_if_low(m.product);
}

// Many purchases may want an order at once. Each waits its turn, since StoreLoad allows one at a
// time.
void Warehouse::restock_if_low(const std::string& product) {
  Shelf& shelf = shelves_.at(product);
  if (shelf.on_order || shelf.stock > kLowStock) return;
  shelf.on_order = true;
  ++orders_open_;
  if (!supply_) open_supply();
  become_when_ready<StoreLoad::Store>(
      *supply_, [product](auto& store) { store.Dealer.req(product, kOrderSize); });
}

void Warehouse::on(StoreLoad::Store& /*c*/, const StoreLoad::Dealer::put& m) {
  Shelf& shelf = shelves_.at(m.product);
  shelf.stock += m.count;
  shelf.on_order = false;
  --orders_open_;
  for (; shelf.stock > 0 && !shelf.waiting_buyers.empty(); shelf.waiting_buyers.pop_front()) {
    --shelf.stock;
    become<Purchase::Seller>(shelf.waiting_buyers.front(), [product = m.product](auto& seller) {
      seller.Buyer.deliver(product);
    });
  }
  restock_if_low(m.product);
  if (orders_open_ == 0) close_supply();
}

void Warehouse::open_supply() {
  const troupe::Session session = create<StoreLoad>({{"Store", self()}, {"Dealer", "Shop"}});
  supply_ = session.id();
  session.then([this, id = session.id()](const troupe::Outcome& outcome) {
    if (!outcome.ok() && supply_ == id) lose_supply(outcome.failure->message);
  });
}

// The session lasts only while orders are open, so an idle warehouse keeps no dealer waiting.
void Warehouse::close_supply() {
  become_when_ready<StoreLoad::Store>(*supply_, [](auto& store) { store.Dealer.quit(); });
  supply_.reset();
}

void Warehouse::lose_supply(const std::string& cause) {
  supply_.reset();
  orders_open_ = 0;
  for (auto& [product, shelf] : shelves_) {
    shelf.on_order = false;
    for (const troupe::SessionId& purchase : std::exchange(shelf.waiting_buyers, {})) {
      become<Purchase::Seller>(purchase,
                               [cause](auto& seller) { seller.cancel("out of stock: " + cause); });
    }
  }
}

void Warehouse::failed(troupe::Role& role, const troupe::Failure& /*failure*/) {
  for (auto& [product, shelf] : shelves_) std::erase(shelf.waiting_buyers, role.session());
}
