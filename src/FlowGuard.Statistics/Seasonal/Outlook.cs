namespace FlowGuard.Statistics.Seasonal;

/// <summary>
/// What the history says about the present sample, in several views: no cycle at all, the daily and the weekly
/// median, and each of the last seven days.
/// </summary>
internal sealed class Outlook(CycleHistory history, TimeSpan step)
{
    public const int Flat = 0;
    public const int Daily = 1;
    public const int Weekly = 2;
    public const int Yesterday = 3;
    public const int LastWeek = Yesterday + CycleHistory.DaysInWeek - 1;
    public const int Views = LastWeek + 1;

    // Within this much, the same thing a slot earlier or later counts as on time.
    private static readonly TimeSpan Jitter = TimeSpan.FromMinutes(15);

    // Each view's previous, present and next slot.
    private readonly Precedent[] _slots = new Precedent[Views * 3];
    private readonly Precedent[] _now = new Precedent[Views];
    private readonly Precedent[] _lastDay = [Precedent.None];

    public int Slot { get; private set; } = int.MinValue;

    public ReadOnlySpan<Precedent> Now => _now;

    /// <summary>The median and range of the last day, as far as it was seen.</summary>
    public Precedent LastDay => _lastDay[0];

    public Cycle Cycle => _now[Weekly].Exists ? Cycle.Weekly : _now[Daily].Exists ? Cycle.Daily : Cycle.Level;

    /// <summary>The usual value at this time by the longest known cycle; NaN at the very start.</summary>
    public double Usual => Cycle switch
    {
        Cycle.Weekly => _now[Weekly].Mean,
        Cycle.Daily => _now[Daily].Mean,
        _ => LastDay.Mean,
    };

    public void MoveTo(DateTime local)
    {
        if (history.SlotOf(local) is var slot && slot != Slot)
            Enter(slot);
        long into = local.Ticks % history.SlotLength.Ticks;
        float toNeighbour = step * 2 > history.SlotLength ? 0 : ((into + (step.Ticks / 2f)) / history.SlotLength.Ticks) - 0.5f;
        for (int view = Daily; view < Views; view++)
            _now[view] = Blend(_slots[view * 3], _slots[(view * 3) + 1], _slots[(view * 3) + 2], toNeighbour);
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(Slot);
        writer.WriteArray(_slots);
        writer.WriteArray(_now);
        writer.WriteArray(_lastDay);
    }

    public void Load(BinaryReader reader)
    {
        Slot = reader.ReadInt32();
        reader.ReadInto(_slots);
        reader.ReadInto(_now);
        reader.ReadInto(_lastDay);
    }

    private Precedent Blend(Precedent previous, Precedent present, Precedent next, float toNeighbour)
    {
        if (!present.Exists || history.SlotLength > Jitter)
            return present;
        (previous, next) = (previous.Exists ? previous : present, next.Exists ? next : present);
        float early = 0.25f - (toNeighbour / 2), late = 0.25f + (toNeighbour / 2);
        return new Precedent(
            (early * previous.Mean) + (present.Mean / 2) + (late * next.Mean),
            Math.Min(present.Low, Math.Min(previous.Low, next.Low)),
            Math.Max(present.High, Math.Max(previous.High, next.High)));
    }

    private void Enter(int slot)
    {
        if (Slot != int.MinValue && history.LastDay(Slot) is { Exists: true } lastDay)
            _lastDay[0] = lastDay;
        Slot = slot;
        for (int i = 0; i < 3; i++)
        {
            _slots[(Daily * 3) + i] = history.Daily(slot + i - 1);
            _slots[(Weekly * 3) + i] = history.Weekly(slot + i - 1);
            for (int view = Yesterday; view <= LastWeek; view++)
                _slots[(view * 3) + i] = history.DaysAgo(slot + i - 1, view - Yesterday + 1);
        }
    }
}
