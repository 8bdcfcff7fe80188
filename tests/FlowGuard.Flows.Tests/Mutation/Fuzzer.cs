namespace FlowGuard.Flows.Tests.Mutation;

/// <summary>
/// Gives a parser damaged fixtures, and requires sane flows or a clear refusal, in bounded memory. FLOWGUARD_FUZZ_ROUNDS sets
/// the rounds for each parser.
/// </summary>
/// <param name="usualRounds">The rounds where the variable is not set.</param>
/// <param name="mostAllocated">The bytes that one round may allocate.</param>
/// <param name="mostRoundsPerFlow">With fewer flows than this allows, the damage leaves too little to test the parser.</param>
internal abstract class Fuzzer(int usualRounds, long mostAllocated, int mostRoundsPerFlow)
{
    private long _flows;

    public Random Random { get; } = new(1);

    public void Check(in Flow flow)
    {
        _flows++;
        Assert.InRange(flow.Start, 0, EventTime.Latest);
        Assert.InRange(flow.Duration, 0, EventTime.Latest - flow.Start);
        Assert.True(flow.IsName || (flow.Packets | flow.Bytes | flow.ReplyPackets | flow.ReplyBytes) >= 0);
    }

    public void CheckAll(ReadOnlySpan<Flow> flows)
    {
        foreach (Flow flow in flows)
            Check(flow);
    }

    public void Run(byte[][] fixtures, Action<byte[]> parse) => Run(fixtures, (bytes, _) => parse(bytes));

    /// <summary>Also tells the parser the index of the fixture that was damaged.</summary>
    public void Run(byte[][] fixtures, Action<byte[], int> parse)
    {
        int rounds = Environment.GetEnvironmentVariable("FLOWGUARD_FUZZ_ROUNDS") is { } text ? int.Parse(text) : usualRounds;
        for (int round = 0; round < rounds; round++)
        {
            int index = round % fixtures.Length;
            byte[] input = Damage(fixtures[index], fixtures);
            long before = GC.GetAllocatedBytesForCurrentThread();
            Exception fault = Record.Exception(() => parse(input, index));
            if ((fault is not null && !IsRefusal(fault)) || GC.GetAllocatedBytesForCurrentThread() - before > mostAllocated)
                Assert.Fail($"Round {round}, input {Convert.ToHexString(input)}: {fault?.ToString() ?? "allocated too much"}");
        }

        Assert.True(_flows > rounds / mostRoundsPerFlow, "The mutations leave too little intact to reach the end of the parser.");
    }

    protected abstract byte[] Damage(byte[] fixture, byte[][] all);

    protected abstract bool IsRefusal(Exception fault);
}
