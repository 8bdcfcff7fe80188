using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// A state after the change in a stream's hidden Markov model: a direction of harm, with no port and no fixed size. In it most
/// symbols are of the harmful set. Symbols of neither set say nothing either way.
/// </summary>
internal sealed class Family
{
    private static readonly List<Family> Defined = [];

    /// <summary>Calls that keep coming, alike in size or steady, whether or not they are answered.</summary>
    public static readonly Family Calls = new(Measure.Calls, 70 * EventTime.Minute, horizon: null,
        symbol => symbol.Rhythm == Rhythm.Steady || symbol is { Rhythm: Rhythm.Irregular, IsFamiliar: true },
        symbol => symbol is { Rhythm: Rhythm.Burst or Rhythm.Irregular, IsFamiliar: false });

    /// <summary>Calls on a beat.</summary>
    public static readonly Family Beat = new(Measure.Beat, 70 * EventTime.Minute, horizon: null,
        symbol => symbol.Rhythm == Rhythm.Steady, symbol => symbol.Rhythm == Rhythm.Irregular);

    /// <summary>A connection that stays open, without the new ones that browsing makes beside it.</summary>
    public static readonly Family Session = new(Measure.Session, 10 * EventTime.Minute, horizon: null,
        symbol => symbol.Rhythm == Rhythm.StillOpen, symbol => symbol.Rhythm == Rhythm.Burst);

    /// <summary>Answered connections of one size, as a tool's attempts are.</summary>
    public static readonly Family Attempts = new(Measure.Attempts, 2 * EventTime.Minute, 15 * EventTime.Minute,
        symbol => symbol is { Rhythm: not Rhythm.StillOpen, IsFamiliar: true, Shape.IsUnanswered: false },
        symbol => symbol is { Rhythm: not Rhythm.StillOpen, IsFamiliar: false });

    /// <summary>In a host's stream: new peers that do not answer.</summary>
    public static readonly Family Sweep = new(Measure.Sweep, 5 * EventTime.Minute, 15 * EventTime.Minute,
        symbol => symbol is { IsFamiliar: false, Shape.IsUnanswered: true },
        symbol => symbol is { IsFamiliar: false, Shape.IsUnanswered: false });

    // These are told by amounts, which are too fine for symbols: each connection that has some adds to the run.
    public static readonly Family
        Oversized = new(Measure.Oversized, 5 * EventTime.Minute, 15 * EventTime.Minute),
        Held = new(Measure.Held, EventTime.Minute, EventTime.Minute),
        Upload = new(Measure.NewPeerUpload, 70 * EventTime.Minute, EventTime.Hour),
        NewWayIn = new(Measure.NewWayIn, 5 * EventTime.Minute, 15 * EventTime.Minute),
        NewAdministration = new(Measure.NewAdministration, 5 * EventTime.Minute, 15 * EventTime.Minute);

    public static readonly Family[] All = [.. Defined];

    private static readonly Family?[] ByMeasure =
        [.. Measure.All.Select(measure => Array.Find(All, family => family.Measure == measure))];

    private Family(
        Measure measure, long pause, long? horizon, Func<Symbol, bool>? harmful = null, Func<Symbol, bool>? harmless = null)
    {
        (Index, Measure, Pause, Horizon) = (Defined.Count, measure, pause, horizon ?? long.MaxValue);
        Harmful = Symbol.ObservationsWhere(harmful ?? (_ => true));
        Harmless = Symbol.ObservationsWhere(harmless ?? (_ => false));
        Defined.Add(this);
    }

    public int Index { get; }

    public Measure Measure { get; }

    /// <summary>A run is over after this long without a harmful symbol.</summary>
    public long Pause { get; }

    /// <summary>A run is counted anew after this long, so that what goes on for ever has an amount that can be learned.</summary>
    public long Horizon { get; }

    /// <summary>Sets of observations, with a bit for each.</summary>
    public int Harmful { get; }

    /// <inheritdoc cref="Harmful"/>
    public int Harmless { get; }

    public static Family? Of(Measure measure) => ByMeasure[measure.Id];
}
