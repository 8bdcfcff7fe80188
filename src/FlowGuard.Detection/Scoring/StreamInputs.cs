using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>Works out a conversation's inputs to the joined score, apart from those that the papers' tests give.</summary>
internal static class StreamInputs
{
    // A host's rates are taken over at least the first time, and fading leaves its counts worth the second.
    private const int FewestMinutes = 30, MostMinutes = 20 * 24 * 60;

    // A proxy hides a new domain's network, so that is taken to be halfway between a known one and a new one.
    private const int NoveltyBehindProxy = 1;

    public static void OfTraffic(SymbolStream stream, ServiceSizes? sizes, ref Inputs inputs)
    {
        ref readonly StreamTotals totals = ref stream.Totals;
        inputs.At(Input.IsInternal) = Bit(stream.Direction == Direction.Internal);
        inputs.At(Input.IsInbound) = Bit(stream.Direction == Direction.Inbound);
        inputs.At(Input.IsTcp) = Bit(stream.Service.Protocol == IpProtocol.Tcp);
        inputs.At(Input.Connections) = totals.Connections;
        inputs.At(Input.SpacedConnections) = totals.Spaced;
        inputs.At(Input.FurtherMinutes) = totals.FurtherMinutes;
        inputs.At(Input.Seconds) = (float)(stream.LastSeen - totals.Since) / EventTime.Second;
        inputs.At(Input.SteadyShare) = totals.Steady / (totals.Spaced + 1f);
        inputs.At(Input.RepeatedShare) = totals.Repeated / (totals.Connections + 1f);
        inputs.At(Input.BurstShare) = (totals.Connections - totals.Spaced) / (totals.Connections + 1f);
        inputs.At(Input.UnansweredShare) = totals.Unanswered / (totals.Connections + 1f);
        inputs.At(Input.AccompaniedShare) = totals.Accompanied / (totals.Connections + 1f);
        inputs.At(Input.TotalSent) = totals.Sent;
        OfSizes(stream, sizes, ref inputs);
        OfGaps(stream, ref inputs);
    }

    public static void OfContext(
        SymbolStream stream, in Connection connection, HomeHost? host, SharedBaseline shared, ref Inputs inputs)
    {
        bool isOutbound = stream.Direction == Direction.Outbound;
        inputs.At(Input.IsNew) = Bit(stream.IsNew);
        inputs.At(Input.NetworkNovelty) = !isOutbound || !stream.IsNew ? 0
            : connection.Has(Familiarity.ToProxy) ? NoveltyBehindProxy
            : shared.Use.NoveltyOfNetwork(stream.Peer);
        inputs.At(Input.OtherClients) = !isOutbound ? Math.Max(0, shared.Contacts.ClientsOf(connection) - 1)
            : Bit(!stream.IsNew || connection.Has(Familiarity.SharedPeer));
        inputs.At(Input.IsPeerAClient) = Bit(!isOutbound && shared.Contacts.IsClient(connection.Destination));
        inputs.At(Input.IsServiceNewToHost) = Bit(shared.Use.IsNewToHost(connection));
        inputs.At(Input.ServiceShare) = shared.Use.ShareOf(connection);
        if (connection.Has(Familiarity.Alerted) && shared.Alerted.Find(connection.Contact) is { } then)
        {
            inputs.At(Input.NetworkNovelty) = then.NetworkNovelty;
            inputs.At(Input.OtherClients) = Math.Max(then.OtherClients, isOutbound ? 0 : inputs.Get(Input.OtherClients));
            inputs.At(Input.IsServiceNewToHost) = then.IsServiceNewToHost;
        }

        if (host is null || stream.Direction == Direction.Inbound)
            return;
        BaselineClock clock = shared.Clock;
        float hours = Math.Clamp(Math.Min(clock.Now - host.FirstSeen, clock.ContextAge), FewestMinutes, MostMinutes) / 60f;
        inputs.At(Input.ContactRate) = host.Activity.Contacts(stream.Direction) / hours;
    }

    private static float Bit(bool value) => value ? 1 : 0;

    private static void OfSizes(SymbolStream stream, ServiceSizes? sizes, ref Inputs inputs)
    {
        ref readonly SymbolWindow window = ref stream.Window;
        float sent = 0, received = 0, packets = 0;
        int count = Math.Clamp(stream.Totals.Symbols, 1, window.Length);
        for (int i = window.Length - count; i < window.Length; i++)
        {
            Shape shape = window[i].Shape;
            sent += shape.Sent;
            received += shape.Received;
            packets += shape.PacketSize;
        }

        inputs.At(Input.SentOverReceived) = (sent - received) / count;
        if (sizes is not { IsKnown: true } usual)
            return;
        inputs.At(Input.SentOverService) = (sent / count) - usual.MeanSent;

        // The packets of TCP are mostly acknowledgements, whose size tells more of the sensor than of the traffic.
        if (stream.Service.Protocol != IpProtocol.Tcp)
            inputs.At(Input.PacketsOverService) = (packets / count) - usual.MeanPacketSize;
    }

    private static void OfGaps(SymbolStream stream, ref Inputs inputs)
    {
        const float Unknown = 4;
        ref readonly SymbolWindow window = ref stream.Window;
        Span<float> gaps = stackalloc float[SymbolWindow.Capacity];
        int count = 0;
        for (int i = 1; i < window.Length; i++)
        {
            if (window[i].Rhythm is Rhythm.Steady or Rhythm.Irregular)
                gaps[count++] = stream.LogGapBefore(i);
        }

        gaps = gaps[..count];
        gaps.Sort();
        float median = count > 0 ? gaps[count / 2] : 0, spread = Unknown;
        foreach (float gap in gaps)
            spread += Math.Abs(gap - median);
        inputs.At(Input.GapSpread) = spread / Math.Max(1, count);
    }
}
