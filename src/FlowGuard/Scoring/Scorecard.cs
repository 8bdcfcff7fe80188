using FlowGuard.Alerts;
using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Scoring;

/// <summary>What became of one attack: the first event that caught it, or else its best lead, or neither.</summary>
internal sealed record AttackResult(Label Attack, SavedEvent? Caught, SavedEvent? Lead, bool FellInLearning)
{
    public long? Delay => Caught?.Time - Attack.Start;
}

/// <summary>Alerts and leads set against the known attacks.</summary>
/// <param name="Attacks">In the order of the truth file.</param>
/// <param name="Others">The first events of the incidents that belong to no attack.</param>
/// <param name="Ignored">How many more such incidents the truth file excuses.</param>
internal sealed record Scorecard(IReadOnlyList<AttackResult> Attacks, IReadOnlyList<SavedEvent> Others, int Ignored)
{
    public int Caught => Attacks.Count(result => result.Caught is not null);

    public int Leads => Attacks.Count(result => result.Lead is not null);

    public long? MedianDelay => Attacks.Select(result => result.Delay).OfType<long>().Order().ToArray() is [_, ..] delays
        ? (delays[(delays.Length - 1) / 2] + delays[delays.Length / 2]) / 2
        : null;

    /// <summary>How much traffic was judged; 0 where only alerts were given.</summary>
    public long Judged { get; init; }

    public double? OthersPerDay => Judged > 0 ? (double)Others.Count * EventTime.Day / Judged : null;

    /// <param name="truth">The known attacks.</param>
    /// <param name="events">Alerts, updates, closes and leads, in any order and with any repeats.</param>
    /// <param name="grace">How long after an attack's end an event may still catch it.</param>
    /// <param name="learnedUntil">The end of the learning period, where that is known.</param>
    public static Scorecard Of(Truth truth, IReadOnlyList<SavedEvent> events, long grace, long learnedUntil)
    {
        List<List<SavedEvent>> incidents =
        [
            .. events.Where(each => each.Phase is not null).OrderBy(each => each.Time).ThenBy(each => each.Phase)
                .GroupBy(each => each.IncidentId).Select(incident => incident.ToList()),
        ];

        // An incident that one host's attack explains does not also catch a change of the whole network.
        List<List<SavedEvent>> unexplained = incidents.FindAll(incident =>
            !truth.Attacks.Any(attack => attack.Addresses.Count > 0 && FirstCatch(incident, attack, grace) is not null));
        List<AttackResult> results = [];
        foreach (Label attack in truth.Attacks)
        {
            SavedEvent? caught = (attack.Addresses.Count > 0 ? incidents : unexplained)
                .Select(incident => FirstCatch(incident, attack, grace)).OfType<SavedEvent>().MinBy(each => each.Time);
            SavedEvent? lead = caught is not null ? null : events
                .Where(each => each.Phase is null && each.Time >= attack.Start && each.Onset <= attack.End
                    && attack.NamedAmong(each.Hosts) > 0)
                .MinBy(each => each.Rank);
            results.Add(new AttackResult(attack, caught, lead, attack.End <= learnedUntil));
        }

        unexplained.RemoveAll(incident => truth.Attacks.Any(attack => FirstCatch(incident, attack, grace) is not null));
        int ignored =
            unexplained.RemoveAll(incident => truth.Ignored.Any(label => FirstCatch(incident, label, grace) is not null));
        return new Scorecard(results, unexplained.ConvertAll(incident => incident[0]), ignored);
    }

    // An incident that was open before the attack catches it only by naming more of its hosts than it did then.
    private static SavedEvent? FirstCatch(List<SavedEvent> incident, Label attack, long grace)
    {
        int before = attack.NamedAmong(incident.TakeWhile(each => each.Time < attack.Start).SelectMany(each => each.Hosts));
        return incident.Find(each => each.Time >= attack.Start && each.Time <= attack.End + grace
            && (attack.Addresses.Count == 0
                ? each.Phase == IncidentPhase.Open
                : each.Phase != IncidentPhase.Close && attack.NamedAmong(each.Hosts) > before));
    }
}
