namespace FlowGuard.Flows.Exports;

/// <summary>One exporter's sampling rates: those its options records announce, and the operator's overrides.</summary>
internal sealed class SamplingRates(Address exporter, IEnumerable<SamplingOverride> overrides, ExportCounters counters)
{
    private const long WholeExporter = -1, InterfaceScope = 1L << 32;

    private readonly SamplingOverride[] _overrides =
        [.. overrides.Where(rule => string.IsNullOrEmpty(rule.Exporter) || Subnet.Parse(rule.Exporter).Contains(exporter))];

    private readonly SortedList<long, uint> _announced = [];

    // The rate that all announcements share, or 0.
    private uint _unanimous;

    /// <summary>What all of the device's source ports announce, which counts for a port that announces nothing.</summary>
    public SamplingRates? OfDevice { get; init; }

    public void Announce(uint? sampler, uint? input, uint rate) =>
        Announce(sampler ?? (input + InterfaceScope) ?? WholeExporter, rate);

    /// <summary>The rate of a record; 0 where nothing gives one.</summary>
    /// <param name="stated">The rate in the record or its datagram, or 0.</param>
    /// <param name="sampler">The record's sampler or selector id.</param>
    /// <param name="input">The interface on which its packets came in.</param>
    public uint RateOf(uint stated, uint? sampler = null, uint? input = null)
    {
        foreach (SamplingOverride rule in _overrides)
        {
            if (rule.Sampler is null || rule.Sampler == sampler)
                return (uint)rule.Rate;
        }

        if (stated > 0)
            return stated;
        if (_announced.Count == 0)
            return OfDevice?.RateOf(0, sampler, input) ?? 0;
        return Find(sampler) ?? Find(input + InterfaceScope) ?? Find(WholeExporter) ?? (sampler is null or 0 ? _unanimous : 0);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_announced.Count);
        foreach ((long scope, uint rate) in _announced)
        {
            writer.Write(scope);
            writer.Write(rate);
        }
    }

    public void Load(BinaryReader reader)
    {
        for (int left = reader.ReadInt32(); left > 0; left--)
            Announce(reader.ReadInt64(), reader.ReadUInt32());
    }

    private uint? Find(long? scope) => scope is { } key && _announced.TryGetValue(key, out uint rate) ? rate : null;

    private void Announce(long scope, uint rate)
    {
        if (OfDevice?._announced.Count < ExportLimits.SamplersPerExporter)
            OfDevice.Announce(scope, rate);
        uint? known = Find(scope);
        if (known is null && _announced.Count == ExportLimits.SamplersPerExporter)
        {
            counters.OverLimit++;
        }
        else if (known != rate)
        {
            _announced[scope] = rate;
            _unanimous = _announced.Values.Distinct().Count() == 1 ? rate : 0;
        }
    }
}
