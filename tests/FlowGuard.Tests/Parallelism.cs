// The service's tests mostly wait, for brokers and time-outs, so more of them run at once than a small machine has cores.
[assembly: CollectionBehavior(MaxParallelThreads = 6)]
