using FlowGuard.Detection.Network.Volume;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Baseline;

/// <summary>
/// The change detector for one family in one stream (James, Ford and Molloy), and the amount since the likeliest onset. The
/// states before the change are the stream's filter. After it, a harmful symbol has a fixed high probability, so a step of the
/// Shiryaev-Roberts recursion needs only the filter's probability of one.
/// </summary>
internal struct Run : IArchived
{
    // The probability of a harmful symbol after the change.
    private const float AfterChange = 0.85f;

    // A run lasts while it is more harmful than this. Whether that is normal here is for its amount and the odds to say.
    private const float Indifferent = 0.5f;

    // The most that a long run has in hand, so that a few harmless symbols end it.
    private const float MostSupport = 1000, MostOdds = 1e30f;

    public long Onset, Last;
    public float Amount;
    public int Symbols;

    /// <summary>The Shiryaev-Roberts statistic against the fitted normal states.</summary>
    public float Odds;

    // The same against an indifferent stream. Where it falls below one, a change before now has become unlikely.
    private float _support;

    public readonly bool IsOpen => Symbols > 0;

    /// <summary>Takes a harmful symbol.</summary>
    /// <param name="probability">Its probability in the normal states.</param>
    /// <param name="time">Its time.</param>
    /// <param name="onset">When the run began, if it begins with this symbol.</param>
    public void Extend(float probability, long time, long onset)
    {
        if (Symbols++ == 0)
            Onset = onset;
        Last = time;
        Odds = Math.Min(MostOdds, (1 + Odds) * AfterChange / probability);
        _support = Math.Min(MostSupport, Math.Max(1, _support) * AfterChange / Indifferent);
    }

    /// <summary>Takes a harmless symbol, and returns whether the run goes on.</summary>
    public bool Weaken(float probability)
    {
        Odds = (1 + Odds) * (1 - AfterChange) / (1 - probability);
        _support *= (1 - AfterChange) / (1 - Indifferent);
        return _support >= 1;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref Symbols);
        if (!IsOpen)
            return;
        archive.Value(ref Onset);
        archive.Value(ref Last);
        archive.Value(ref Amount);
        archive.Value(ref Odds);
        archive.Value(ref _support);
    }
}
