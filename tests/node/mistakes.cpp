// Compiles as it stands. Each macro puts in one mistake that must not compile.

#include "Cases.hpp"

class CarefulDealer : public troupe::Actor<CarefulDealer, Restock::D> {
 public:
  void on(Restock::D& c, Restock::S::req m) {
#if defined(WRONG_PAYLOAD)
    c.S.put("many");
#elif defined(NARROWED_PAYLOAD)
    c.S.put(1.5);
#elif defined(WRONG_LABEL)
    c.S.putt(1);
#elif defined(WRONG_PEER)
    c.D.put(1);
#endif
    c.S.put(m.value);
  }
#if !defined(MISSING_HANDLER)
  void on(Restock::D& /*c*/, Restock::S::quit /*m*/) {}
#endif
};

void host_careful_dealer(troupe::Registry& registry) { registry.host<CarefulDealer>("Dealer"); }
