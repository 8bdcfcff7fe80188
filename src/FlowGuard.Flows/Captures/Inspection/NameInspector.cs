using FlowGuard.Flows.Captures.Payloads;
using FlowGuard.Flows.Captures.Protocols;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>
/// Makes name records of the packets that a conversation's <see cref="Progress"/> wants: all of DNS and DHCP, and only the first
/// few of anything else. One thread uses it at a time.
/// </summary>
internal sealed class NameInspector
{
    private readonly PartialMessages _partial = new();
    private readonly MacSightings _macs;
    private readonly TcpRequests _requests;
    private readonly QuicHellos _quic;
    private readonly DnsLookups _lookups;
    private readonly DnsStreams _dnsStreams;
    private readonly DhcpLeases _leases;

    public NameInspector(FlowSink emit, Action<string> warn)
    {
        _macs = new MacSightings(emit);
        _requests = new TcpRequests(_partial, emit);
        _quic = new QuicHellos(_partial, emit, warn);
        _lookups = new DnsLookups(emit);
        _dnsStreams = new DnsStreams(_partial, _lookups);
        _leases = new DhcpLeases(emit);
    }

    /// <param name="progress">The conversation's.</param>
    /// <param name="frame">Its next frame.</param>
    /// <param name="packet">What that was decoded to.</param>
    /// <param name="sender">0 for the conversation's lower end, 1 for the upper.</param>
    /// <param name="start">When the conversation began.</param>
    public void Add(ref Progress progress, in Frame frame, in Packet packet, int sender, long start)
    {
        if (packet.SourceMac == 0)
            progress.MacsSeen = Progress.BothEnds;
        else if ((progress.MacsSeen & (1 << sender)) == 0)
            _macs.Add(packet.Source, packet.SourceMac, frame.Time);
        progress.MacsSeen |= (byte)(1 << sender);
        if (progress.Stage == Stage.Unseen)
            progress.Stage = FirstStage(packet);
        if (progress.Stage == Stage.Done)
            return;
        var segment = new Segment(frame, in packet, sender);
        if (packet.Protocol != IpProtocol.Tcp)
            AddUdp(ref progress, segment, start);
        else if (segment.HasSequenceNumbers)
            AddTcp(ref progress, segment, start);
    }

    /// <summary>Emits the records that have waited long enough.</summary>
    public void Expire(long now)
    {
        _macs.Expire(now);
        _quic.Expire(now);
        _lookups.Expire(now);
        _leases.Expire(now);
    }

    public void Flush()
    {
        _lookups.Flush();
        _leases.Flush();
    }

    private static Stage FirstStage(in Packet packet)
    {
        bool isDns = packet.SourcePort == DnsMessage.Port || packet.DestinationPort == DnsMessage.Port;
        return packet.Protocol switch
        {
            _ when !packet.HasPorts => Stage.Done,
            IpProtocol.Tcp => isDns ? Stage.TcpDns : Stage.TcpRequest,
            not IpProtocol.Udp => Stage.Done,
            _ when isDns => Stage.UdpDns,
            _ when packet.SourcePort == DhcpMessage.ServerPort || packet.DestinationPort == DhcpMessage.ServerPort => Stage.Dhcp,
            _ => Stage.Quic,
        };
    }

    private void AddTcp(ref Progress progress, in Segment segment, long start)
    {
        // Firewalls often leave port 53 open, so other protocols use it too. No query is as long as their first bytes would say.
        if (progress is { Stage: Stage.TcpDns, Looks: 0 } && segment.Payload.Length > 2)
        {
            progress.Looks = 1;
            if (_requests.Recognises(segment.Payload))
                progress = new Progress { Stage = Stage.TcpRequest, MacsSeen = progress.MacsSeen };
        }

        if (progress.Stage == Stage.TcpDns)
            _dnsStreams.Add(ref progress, segment);
        else
            _requests.Add(ref progress, segment, start);
    }

    private void AddUdp(ref Progress progress, in Segment segment, long start)
    {
        if (progress.Stage == Stage.UdpDns)
            _lookups.Add(segment, segment.Payload);
        else if (progress.Stage == Stage.Dhcp)
            _leases.Add(segment);
        else
            _quic.Add(ref progress, segment, start);
    }
}
