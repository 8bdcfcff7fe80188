using FlowGuard.Detection.Findings;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Mix;

/// <summary>A group of past windows whose pooled counts may become a law.</summary>
/// <param name="Name">When it holds, in words.</param>
/// <param name="Cost">Its weight in the set cover.</param>
/// <param name="Members">The indices of its windows.</param>
internal sealed record CandidateLaw(string Name, double Cost, List<int> Members)
{
    // A law needs this much behind it, so that a short attack cannot become one.
    private const int FewestWindows = 4;
    private const long ShortestSpan = 30 * EventTime.Minute;
    private const int Slices = 8;

    // A law that recurs by the clock is preferred to one that held once.
    private const double RecurringCost = 1, OnceCost = 2;

    /// <summary>All of the given windows, their hours of the day and week, and slices of their span.</summary>
    public static List<CandidateLaw> From(WindowHistory history, List<int> windows)
    {
        List<CandidateLaw> candidates = [new("at any time", RecurringCost, windows)];
        foreach (int hours in (int[])[4, 1])
        {
            for (int first = 0; first < WindowHistory.Slots; first += hours)
            {
                string name = $"{(first < 24 ? "weekdays" : "weekends")} {first % 24:00}:00 to {(first % 24) + hours:00}:00";
                Offer(name, RecurringCost, windows.FindAll(window => history.SlotOf(window) / hours == first / hours));
            }
        }

        int size = Math.Max(2 * FewestWindows, windows.Count / Slices);
        List<int> slice = [];
        for (int i = windows.Count - 1; i >= 0; i--)
        {
            slice.Insert(0, windows[i]);
            if (slice.Count < size || Span(slice) < ShortestSpan)
                continue;
            DateTimeOffset start = EventTime.ToDate(history.Windows[slice[0]].Start);
            Offer($"{Words.Span(Span(slice))} from {start:yyyy-MM-dd HH:mm} UTC", OnceCost, slice);
            slice = [];
        }

        return candidates;

        long Span(List<int> members) =>
            Math.Abs(history.Windows[members[^1]].Start - history.Windows[members[0]].Start)
                + history.Windows[members[^1]].Length;

        void Offer(string name, double cost, List<int> members)
        {
            if (members.Count >= FewestWindows && members.Count < windows.Count && Span(members) >= ShortestSpan)
                candidates.Add(new CandidateLaw(name, cost, members));
        }
    }
}
