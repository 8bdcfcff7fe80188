using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>An attack to stage.</summary>
/// <param name="Name">Its kind.</param>
/// <param name="At">Its start, counted from the start of the simulation.</param>
/// <param name="Strength">A factor on its usual rate or size.</param>
/// <param name="Length">How long it lasts, where not as long as usual.</param>
internal sealed record Attack(string Name, TimeSpan At, double Strength = 1, TimeSpan? Length = null);

/// <summary>
/// The ground truth of one attack. The hosts are those an alert should name; times are microseconds since 1970 UTC.
/// </summary>
internal sealed record StagedAttack(string Name, long Start, long End, double Strength, IReadOnlyList<Address> Hosts);

/// <summary>A kind of attack: its name, its usual length, and how to stage it, which returns the hosts concerned.</summary>
internal sealed record AttackKind(string Name, double Minutes, Func<Stage, Address[]> Add)
{
    public bool NeedsNames { get; init; }
}

/// <summary>When and how hard one attack strikes, and the timeline that it is added to.</summary>
internal sealed record Stage(Timeline Timeline, long Start, long End, double Strength)
{
    public Random Random { get; } = Timeline.NewRandom();

    /// <summary>Acts at random, at a rate that grows with the strength.</summary>
    public void AtRandom(double perSecond, Activity activity) => Timeline.AtRandom(Start, End, perSecond * Strength, activity);

    /// <summary>Acts at an interval that shrinks with the strength.</summary>
    public void Every(double seconds, Activity activity) => Timeline.Every(Start, End, seconds / Strength, activity);
}
