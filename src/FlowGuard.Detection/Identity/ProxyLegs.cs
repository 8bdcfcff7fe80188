using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Identity;

/// <summary>
/// Finds the client for which a proxy made a connection: the one whose own began just before, with about the same bytes each way.
/// </summary>
internal sealed class ProxyLegs : IArchived
{
    private const int MostWaiting = 64, OpenLimit = 1 << 14;

    // The proxy looks the name up in between. It keeps the request and its answer, some hundred bytes, to itself.
    private const long LongestDelay = 2 * EventTime.Second;
    private const double OwnBytes = 600, Tolerance = 0.1;

    private readonly List<Leg> _waiting = [];
    private readonly AgingTable<Leg> _open = new(10 * EventTime.Minute, OpenLimit);

    public void Advance(long age) => _open.Advance(age);

    /// <summary>Takes a client's connection to a proxy.</summary>
    /// <param name="connection">The connection.</param>
    /// <param name="isNamed">Whether it says itself where it leads.</param>
    public void AddInner(in Connection connection, bool isNamed)
    {
        ref readonly Flow flow = ref connection.Flow;
        if (flow.Continued)
            return;
        if (_waiting.Count >= MostWaiting)
            _waiting.RemoveAt(0);
        _waiting.Add(new Leg(flow.Source, connection.Destination, flow.Start, flow.Bytes, flow.ReplyBytes, isNamed));
    }

    /// <summary>The inner leg of a proxy's outbound connection, if one fits.</summary>
    public Leg? InnerOf(in Connection outer)
    {
        ref readonly Flow flow = ref outer.Flow;
        ulong key = Fingerprint.Of(outer.Contact, flow.SourcePort, 0);
        if (flow.Continued)
            return _open.TryFind(key, out Leg open) ? open : null;
        (int best, double least) = (-1, 1);
        for (int i = _waiting.Count - 1; i >= 0 && flow.Start - _waiting[i].Start <= LongestDelay; i--)
        {
            double distance = Math.Max(Distance(flow.Bytes, _waiting[i].Sent), Distance(flow.ReplyBytes, _waiting[i].Received));
            if (_waiting[i].Proxy == outer.Source && distance < least && flow.Has(FlowFields.Bytes))
                (best, least) = (i, distance);
        }

        if (best < 0)
            return null;
        Leg inner = _waiting[best];
        _waiting.RemoveAt(best);
        _open.Set(key, inner);
        return inner;
    }

    public void Interrupt()
    {
        _waiting.Clear();
        _open.Clear();
    }

    public void Transfer(Archive archive)
    {
        archive.List(_waiting);
        _open.Transfer(archive);
    }

    private static double Distance(long outer, long inner) => Math.Abs(outer - inner) / (OwnBytes + (Tolerance * inner));

    internal record struct Leg(Address Client, ulong Proxy, long Start, long Sent, long Received, bool IsNamed) : IArchived
    {
        public void Transfer(Archive archive) => this = new(
            archive.Pass(Client), archive.Pass(Proxy), archive.Pass(Start), archive.Pass(Sent), archive.Pass(Received),
            archive.Pass(IsNamed));
    }
}
