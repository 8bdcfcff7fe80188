using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>
/// A bounded choice of past windows that stays spread over the hours of weekdays and weekends. When it is full, the hour
/// with the most windows gives up the one that came soonest after another.
/// </summary>
internal sealed class WindowHistory(int capacity, TimeZoneInfo zone)
{
    /// <summary>The hours of a weekday, then those of a weekend.</summary>
    public const int Slots = 48;

    private const long Memory = 28 * EventTime.Day;
    private readonly List<WindowSample> _windows = [];
    private readonly List<int> _slots = [];

    /// <summary>In the order learned.</summary>
    public IReadOnlyList<WindowSample> Windows => _windows;

    public int SlotOf(int window) => _slots[window];

    public void Add(WindowSample window)
    {
        DateTimeOffset local = TimeZoneInfo.ConvertTime(EventTime.ToDate(window.Start), zone);
        _windows.Add(window);
        _slots.Add(local.Hour + (local.DayOfWeek is DayOfWeek.Saturday or DayOfWeek.Sunday ? 24 : 0));
        if (_windows.Count <= capacity)
            return;
        int spare = Math.Abs(window.Start - _windows[0].Start) > Memory ? 0 : MostCrowded();
        _windows.RemoveAt(spare);
        _slots.RemoveAt(spare);
    }

    public void Clear()
    {
        _windows.Clear();
        _slots.Clear();
    }

    private int MostCrowded()
    {
        Span<int> sizes = stackalloc int[Slots];
        int fullest = 0;
        foreach (int slot in _slots)
        {
            if (++sizes[slot] > sizes[fullest])
                fullest = slot;
        }

        (int crowded, long leastGap, int before) = (0, long.MaxValue, -1);
        for (int i = _slots.IndexOf(fullest); i >= 0; (before, i) = (i, _slots.IndexOf(fullest, i + 1)))
        {
            if (before >= 0 && Math.Abs(_windows[i].Start - _windows[before].Start) is long gap && gap < leastGap)
                (crowded, leastGap) = (i, gap);
        }

        return crowded;
    }
}
