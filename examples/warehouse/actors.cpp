#include "actors.hpp"

#include "warehouse.hpp"

namespace {

/// Logs in, then does what it came for: `buy`, `ask` or `leave`. A buyer that comes to `cheat` buys
/// without logging in.
void customer(Purchase::Buyer& c, const std::string& user, const std::string& errand,
              const std::string& product) {
  if (errand != "cheat") {
    c.Seller.login(user);
    c.receive<Purchase::Auth::auth>();
  }
  if (errand == "leave") {
    c.Seller.quit();
  } else if (errand == "ask") {
    c.Seller.req(product);
    c.receive<Purchase::Seller::price>();
  } else {
    c.Seller.buy(product);
    if (c.receive<Purchase::Seller::deliver>().parcel != product) c.cancel("the wrong parcel came");
  }
}

class Authenticator : public troupe::Actor<Authenticator, Purchase::Auth> {
 public:
  void on(Purchase::Auth& c, const Purchase::Seller::login& m) {
    const std::string token = m.user.empty() ? "" : "token-for-" + m.user;
    c.Buyer.auth(token);
    c.Seller.auth(token);
  }
};

class Shop : public troupe::Actor<Shop, StoreLoad::Dealer> {
 public:
  void on(StoreLoad::Dealer& c, const StoreLoad::Store::req& m) { c.Store.put(m.product, m.count); }
  void on(StoreLoad::Dealer& c, StoreLoad::Store::quit /*m*/) { c.Store.acc(); }
};

}  // namespace

void host_warehouse(troupe::Registry& registry) {
  registry.host<Shop>("Shop");
  registry.host<Authenticator>("Authenticator");
  registry.host("Customer", customer);
  registry.host_one_per_node<Warehouse>("Warehouse");
}

TROUPE_LIBRARY(host_warehouse)
