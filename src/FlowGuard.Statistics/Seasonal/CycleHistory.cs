namespace FlowGuard.Statistics.Seasonal;

/// <summary>The longest cycle that has been seen once through.</summary>
internal enum Cycle
{
    Level,
    Daily,
    Weekly,
}

/// <summary>What one view of the past says about a slot: its mean and range. All NaN where it has nothing to say.</summary>
internal readonly record struct Precedent(float Mean, float Low, float High)
{
    public static readonly Precedent None = new(float.NaN, float.NaN, float.NaN);

    public bool Exists => !float.IsNaN(Mean);
}

/// <summary>
/// The last few weeks of a series, by slot of the local week. It is kept by place in the week rather than by date,
/// so it outlasts a gap of any length.
/// </summary>
internal sealed class CycleHistory
{
    public const int DaysInWeek = 7;
    private const int Weeks = 5;
    private static readonly int[] SlotMinutes = [10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440];

    // For each slot of the week, its last entries, newest first.
    private readonly Entry[] _entries;
    private readonly int _perDay;
    private int _filled;

    public CycleHistory(TimeSpan step)
    {
        int minutes = Array.Find(SlotMinutes, minutes => minutes >= step.TotalMinutes * 0.99 || minutes == SlotMinutes[^1]);
        SlotLength = TimeSpan.FromMinutes(minutes);
        _perDay = SlotMinutes[^1] / minutes;
        _entries = new Entry[_perDay * DaysInWeek * Weeks];
    }

    public TimeSpan SlotLength { get; }

    /// <summary>How many days' worth of the week's slots have been seen.</summary>
    public double Days => (double)_filled / _perDay;

    /// <summary>Slots are counted from the start of the local calendar.</summary>
    public int SlotOf(DateTime local) => (int)(local.Ticks / SlotLength.Ticks);

    public void Add(int slot, double value)
    {
        Span<Entry> entries = Entries(slot);
        if (entries[0].Count == 0 || entries[0].Slot != slot)
        {
            _filled += entries[0].Count == 0 ? 1 : 0;
            entries[..^1].CopyTo(entries[1..]);
            entries[0] = new Entry { Slot = slot, Low = float.MaxValue, High = float.MinValue };
        }

        ref Entry entry = ref entries[0];
        entry.Mean += ((float)value - entry.Mean) / ++entry.Count;
        (entry.Low, entry.High) = (Math.Min(entry.Low, (float)value), Math.Max(entry.High, (float)value));
    }

    /// <summary>Marks slots as part of an episode. Such a slot is no precedent unless the same happened twice.</summary>
    public void Mark(int first, int last, bool marked = true)
    {
        for (int slot = Math.Max(first, last - _perDay); slot <= last; slot++)
        {
            ref Entry entry = ref Entries(slot)[0];
            if (entry.Slot == slot)
                entry.Marked = marked ? 1 : 0;
        }
    }

    /// <summary>The same time of day, 1 to 7 days earlier.</summary>
    public Precedent DaysAgo(int slot, int days)
    {
        ReadOnlySpan<Entry> entries = Before(slot, days);
        bool recurs = entries[1].Marked != 0;
        for (int other = 1; other <= DaysInWeek && entries[0].Marked != 0; other++)
            recurs |= other != days && Before(slot, other)[0].Marked != 0;
        return entries[0].Count > 0 && (entries[0].Marked == 0 || recurs) ? entries[0].Precedent : Precedent.None;
    }

    /// <summary>The median of the last seven days at this time.</summary>
    public Precedent Daily(int slot)
    {
        Span<Entry> days = stackalloc Entry[DaysInWeek];
        for (int day = 0; day < DaysInWeek; day++)
            days[day] = Before(slot, day + 1)[0];
        return Median(days);
    }

    /// <summary>The median of the last weeks on this day at this time.</summary>
    public Precedent Weekly(int slot) => Median(Before(slot, DaysInWeek));

    /// <summary>The median, lowest and highest slot of the day that ends with this slot.</summary>
    public Precedent LastDay(int slot)
    {
        Span<float> means = stackalloc float[_perDay];
        int count = 0;
        for (int i = 0; i < _perDay; i++)
        {
            if (Entries(slot - i)[0] is { Count: > 0, Marked: 0 } entry)
                means[count++] = entry.Mean;
        }

        return count == 0 ? Precedent.None : new Precedent(Median(means[..count]), means[0], means[count - 1]);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(_filled);
        for (int i = 0; i < _entries.Length; i++)
        {
            Entry entry = _entries[i];
            writer.Write7BitEncodedInt((entry.Count * 2) + entry.Marked);
            if (entry.Count == 0)
                continue;
            writer.Write(entry.Slot);
            writer.Write(entry.Mean);
            writer.Write(entry.Low);
            writer.Write(entry.High);
        }
    }

    public void Load(BinaryReader reader)
    {
        _filled = reader.ReadInt32();
        foreach (ref Entry entry in _entries.AsSpan())
        {
            int packed = reader.Read7BitEncodedInt();
            entry = new Entry { Count = packed / 2, Marked = packed % 2 };
            if (entry.Count > 0)
                (entry.Slot, entry.Mean, entry.Low, entry.High) =
                    (reader.ReadInt32(), reader.ReadSingle(), reader.ReadSingle(), reader.ReadSingle());
        }
    }

    private static Precedent Median(ReadOnlySpan<Entry> entries)
    {
        Span<float> means = stackalloc float[DaysInWeek], lows = stackalloc float[DaysInWeek],
            highs = stackalloc float[DaysInWeek];
        int count = 0;
        foreach (Entry entry in entries)
        {
            if (entry is { Count: > 0, Marked: 0 })
                (means[count], lows[count], highs[count++]) = entry.Precedent;
        }

        return count == 0 ? Precedent.None : new Precedent(Median(means[..count]), Median(lows[..count]), Median(highs[..count]));
    }

    private static float Median(Span<float> values)
    {
        values.Sort();
        return (values[values.Length / 2] + values[(values.Length - 1) / 2]) / 2;
    }

    // A week ago is the slot's own place in the week, where today's entry may already be.
    private Span<Entry> Before(int slot, int days)
    {
        Span<Entry> entries = Entries(slot - (days * _perDay));
        return entries[0].Slot == slot ? entries[1..] : entries;
    }

    private Span<Entry> Entries(int slot)
    {
        int perWeek = _perDay * DaysInWeek;
        return _entries.AsSpan(((slot % perWeek) + perWeek) % perWeek * Weeks, Weeks);
    }

    private struct Entry
    {
        public int Slot;
        public int Count;
        public int Marked;
        public float Mean;
        public float Low;
        public float High;

        public readonly Precedent Precedent => new(Mean, Low, High);
    }
}
