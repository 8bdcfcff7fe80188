using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Volume;

/// <summary>
/// Adds up the traffic of one bin of time after another. A long flow is spread evenly over the bins that it spans. Of a late
/// one, the past is left out, but for one bin's worth.
/// </summary>
internal sealed class VolumeMeter(long binLength) : IArchived
{
    // In bins. A longer flow counts at its true rate for this long.
    private const int Horizon = 1440;

    // A long flow of this many bytes a bin stays with its hosts in later bins. Slower ones count only in the total.
    private const double Heavy = 20_000;
    private const int RunningLimit = 16_384;

    // The bins over which what late flows lack is averaged.
    private const double MissedMemory = 60;

    // For each bin to come, by how much the long flows' traffic differs from that of the bin before it.
    private readonly Amount[] _changes = new Amount[Horizon + 2];
    private readonly List<Flow> _running = [];
    private Amount _carried;
    private int _now;

    public Amount Total { get; private set; }

    /// <summary>The traffic of late flows that has lately been left out, for each bin.</summary>
    public Amount Missed { get; private set; }

    public Talkers Talkers { get; } = new();

    /// <summary>The heavy flows that go on past the bin in which they started.</summary>
    public IReadOnlyList<Flow> Running => _running;

    /// <summary>The weights, if there are any, say how many flows each stands for.</summary>
    public void Add(ReadOnlySpan<Flow> flows, long binEnd, ReadOnlySpan<float> weights = default)
    {
        Amount sum = default;
        Flow recent;
        for (int i = 0; i < flows.Length; i++)
        {
            scoped ref readonly Flow flow = ref flows[i];
            float weight = weights.IsEmpty ? 1 : weights[i];
            if (flow.IsLate && flow.Start < binEnd - binLength)
            {
                recent = LateFlows.From(flow, binEnd - binLength, binLength);
                Missed += (Amount.Of(flow) - Amount.Of(recent)) * (weight / MissedMemory);
                flow = ref recent;
            }

            Amount amount = Amount.Of(flow) * weight;
            long inBin = Math.Min(binEnd - flow.Start, binLength);
            if (flow.Duration > inBin)
            {
                Amount perBin = PerBin(flow, weight);
                amount = (perBin * ((double)inBin / binLength)) with { Flows = amount.Flows, Unanswered = amount.Unanswered };
                Spread(perBin, (double)(flow.Duration - inBin) / binLength);
                if (perBin.Bytes >= Heavy && _running.Count < RunningLimit)
                    _running.Add(flow);
            }

            sum += amount;
            Talkers.Add(flow, amount, isAnswered: amount.Unanswered == 0);
        }

        Total += sum;
    }

    /// <summary>Starts the next bin with the flows that are still running.</summary>
    public void Advance(long binStart)
    {
        _now = (_now + 1) % _changes.Length;
        _carried += _changes[_now];
        _changes[_now] = default;
        Total = _carried;
        Missed *= 1 - (1 / MissedMemory);
        _running.RemoveAll(flow => Remaining(flow, binStart) <= 0);
        foreach (Flow flow in _running)
        {
            Amount amount = PerBin(flow) * Math.Min(1, (double)Remaining(flow, binStart) / binLength);
            Talkers.Add(flow, amount, isAnswered: Amount.Of(flow).Unanswered == 0);
        }
    }

    public void Clear()
    {
        Array.Clear(_changes);
        _running.Clear();
        Total = Missed = _carried = default;
        Talkers.CloseBin(usualTotal: null);
    }

    public void Transfer(Archive archive)
    {
        for (int ahead = 0; ahead < _changes.Length; ahead++)
            Change(ahead) = Change(ahead).Pass(archive);
        _carried = _carried.Pass(archive);
        Total = Total.Pass(archive);
        archive.List(_running, archive.Pass);
        Talkers.Transfer(archive);
        if (archive.Version >= 2)
            Missed = Missed.Pass(archive);
    }

    // Sixteenths of a bounded size add up without rounding, so a flow that has ended leaves no trace.
    private static Amount Exact(Amount amount)
    {
        const double Parts = 16, Largest = 1L << 43;
        return new Amount(0, Round(amount.Packets), Round(amount.Bytes), 0);

        static double Round(double value) => Math.Round(Math.Min(value, Largest) * Parts) / Parts;
    }

    private Amount PerBin(in Flow flow, float weight = 1) =>
        Exact(Amount.Of(flow) * ((double)weight * binLength / flow.Duration));

    private long Remaining(in Flow flow, long time) =>
        flow.Start + Math.Min(flow.Duration, ((Horizon + 1) * binLength) - (flow.Start % binLength)) - time;

    private ref Amount Change(int ahead) => ref _changes[(_now + ahead) % _changes.Length];

    private void Spread(Amount perBin, double bins)
    {
        int whole = (int)Math.Min(bins, Horizon);
        Amount rest = whole == Horizon ? default : Exact(perBin * (bins - whole));
        Change(1) += perBin;
        Change(whole + 1) += rest - perBin;
        Change(whole + 2) -= rest;
    }
}
