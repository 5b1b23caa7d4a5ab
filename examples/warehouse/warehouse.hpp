#pragma once

#include <deque>
#include <map>

#include "Warehouse.hpp"

/// The seller of every purchase on its node, and the store of one StoreLoad session.
class Warehouse : public troupe::Actor<Warehouse, Purchase::Seller, StoreLoad::Store> {
 public:
  void on(Purchase::Seller& c, Purchase::Buyer::login m) { c.Auth.login(std::move(m.user)); }
  void on(Purchase::Seller& c, const Purchase::Auth::auth& m);
  void on(Purchase::Seller& c, const Purchase::Buyer::req& m);
  void on(Purchase::Seller& c, const Purchase::Buyer::buy& m);
  void on(Purchase::Seller& /*c*/, Purchase::Buyer::quit /*m*/) {}

  /// The store sends only when a purchase makes it, by `become`.
  void start(StoreLoad::Store& c) { c.defer_always(); }
  void on(StoreLoad::Store& c, const StoreLoad::Dealer::put& m);
  void on(StoreLoad::Store& /*c*/, StoreLoad::Dealer::acc /*m*/) {}

  void failed(troupe::Role& role, const troupe::Failure& failure) override;

 private:
  struct Shelf {
    std::int64_t price_cents = 0;
    std::int64_t stock = 0;
    bool on_order = false;
    std::deque<troupe::SessionId> waiting_buyers;
  };

  Shelf* shelf_for(Purchase::Seller& c, const std::string& product);
  void restock_if_low(const std::string& product);
  void open_supply();
  void close_supply();
  void lose_supply(const std::string& cause);

  std::map<std::string, Shelf> shelves_ = {{"tea", {250, 10, false, {}}},
                                           {"coffee", {400, 10, false, {}}},
                                           {"cocoa", {325, 10, false, {}}}};
  std::optional<troupe::SessionId> supply_;
  std::size_t orders_open_ = 0;
};
