namespace FlowGuard.Feeds.Sharded;

/// <summary>The steps in which a shard has had any flow. Routers send every shard the first flow of each step.</summary>
/// <param name="Until">The end of the latest such step; 0 before the first.</param>
/// <param name="GapStart">Where the longest stretch without one begins, of those since the shard's last report.</param>
/// <param name="GapEnd">Where it ends.</param>
internal readonly record struct StepCoverage(long Until, long GapStart = 0, long GapEnd = 0)
{
    public static StepCoverage Load(BinaryReader reader) => new(reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64());

    /// <summary>The same, once the steps up to a time are closed.</summary>
    /// <param name="closed">That time.</param>
    /// <param name="released">The end of the latest step with flows, which may be yet to close.</param>
    public StepCoverage After(long closed, long released)
    {
        if (released < Until)
            return new(released);
        StepCoverage longest = Until > 0 && closed - Until > GapEnd - GapStart ? new(Until, Until, closed) : this;
        return released <= closed ? longest with { Until = released } : longest;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Until);
        writer.Write(GapStart);
        writer.Write(GapEnd);
    }
}
