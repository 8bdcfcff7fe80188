namespace FlowGuard.Flows.Naming;

/// <summary>
/// Thins the MAC records of logs and exports, which come one to a flow. Each pair of an address and a MAC still passes at least
/// once in every ten seconds in which it is seen, so each of the engine's steps has the same pairs as without the filter.
/// </summary>
internal sealed class MacFilter
{
    private const long Period = 10 * EventTime.Second;
    private const int Slots = 1 << 13;

    private ulong[] _seen = [];

    /// <summary>Whether a record is of a MAC, and says what one before it said.</summary>
    public bool IsRepeat(in Flow record)
    {
        if (!record.IsName || NameRecord.SourceOf(record) != NameSource.Mac)
            return false;
        if (_seen.Length == 0)
            _seen = new ulong[Slots];

        // The hash has no seed, since a restarted router must pass the same records.
        ReadOnlySpan<ulong> key = [record.Source.High, record.Source.Low, record.Destination.Low, (ulong)(record.Start / Period)];
        ulong hash = 1;
        foreach (ulong word in key)
        {
            hash = (hash ^ word) * 0x9E3779B97F4A7C15;
            hash ^= hash >> 32;
        }

        ref ulong slot = ref _seen[hash % Slots];
        bool isRepeat = slot == hash;
        slot = hash;
        return isRepeat;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_seen.Length > 0);
        Array.ForEach(_seen, writer.Write);
    }

    public void Load(BinaryReader reader)
    {
        _seen = new ulong[reader.ReadBoolean() ? Slots : 0];
        foreach (ref ulong slot in _seen.AsSpan())
            slot = reader.ReadUInt64();
    }
}
