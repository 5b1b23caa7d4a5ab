troupe_add_example(savina
  PROTOCOLS
    micro/Rally.scr micro/Ring.scr micro/Counting.scr micro/KFork.scr micro/ForkCreate.scr
    micro/Fibonacci.scr micro/Chameneos.scr micro/Big.scr
    concurrency/Dictionary.scr concurrency/SortedList.scr concurrency/BoundedBuffer.scr
    concurrency/Philosophers.scr concurrency/BarberShop.scr concurrency/Smokers.scr
    concurrency/LogisticMap.scr concurrency/Banking.scr
  ACTORS
    programs.cpp
    micro/pingpong.cpp micro/ring.cpp micro/counting.cpp micro/kfork.cpp micro/fork_create.cpp
    micro/fibonacci.cpp micro/chameneos.cpp micro/big.cpp
    concurrency/dictionary.cpp concurrency/sorted_list.cpp concurrency/bounded_buffer.cpp
    concurrency/philosophers.cpp concurrency/barber.cpp concurrency/smokers.cpp
    concurrency/logistic_map.cpp concurrency/banking.cpp
  MAIN main.cpp)

# The programs are small, so compiled apart they would spend most of their time on the same headers.
set_target_properties(savina_actors PROPERTIES UNITY_BUILD ON)
