%% Erlang's side of local-rtt and local-stream, timed as in timing/timing.hpp.
%% usage: erl -noshell -run erlang_peer main CASE N
-module(erlang_peer).
-export([main/1]).

main([Case, N]) ->
    measure(Case, list_to_integer(N)),
    halt().

measure("local-rtt", Rounds) ->
    Client = self(),
    Server = spawn_link(fun() -> echo(Client) end),
    ping(Server, Rounds div 10),
    Stride = max(Rounds div 10000, 1),
    Began = now_ns(),
    Singles = [timed_stride(Server, Stride) || _ <- lists:seq(1, Rounds div Stride)],
    Elapsed = now_ns() - Began,
    Count = length(Singles) * Stride,
    Sorted = lists:sort(Singles),
    io:format("{\"value\": ~f, \"count\": ~b, \"p50\": ~f, \"p99\": ~f}~n",
              [Elapsed / Count / 1000, Count, percentile_us(Sorted, 50), percentile_us(Sorted, 99)]);
measure("local-stream", Messages) ->
    Source = self(),
    Counter = spawn_opt(fun() -> count(Source, 0) end, [link, {message_queue_data, off_heap}]),
    Began = now_ns(),
    add(Counter, Messages),
    Counter ! query,
    Messages = receive Sum -> Sum end,
    io:format("{\"value\": ~f, \"count\": ~b}~n", [Messages * 1.0e9 / (now_ns() - Began), Messages]).

echo(Client) ->
    receive Number -> Client ! Number end,
    echo(Client).

ping(_, 0) -> ok;
ping(Server, Left) ->
    Server ! Left,
    receive Left -> ping(Server, Left - 1) end.

%% Makes Stride round trips, and returns the time of the first.
timed_stride(Server, Stride) ->
    Began = now_ns(),
    ping(Server, 1),
    Single = now_ns() - Began,
    ping(Server, Stride - 1),
    Single.

count(Source, Sum) ->
    receive
        query -> Source ! Sum;
        Amount -> count(Source, Sum + Amount)
    end.

add(_, 0) -> ok;
add(Counter, Left) ->
    Counter ! 1,
    add(Counter, Left - 1).

now_ns() -> erlang:monotonic_time(nanosecond).

percentile_us(Sorted, Percent) ->
    lists:nth(1 + (length(Sorted) - 1) * Percent div 100, Sorted) / 1000.
