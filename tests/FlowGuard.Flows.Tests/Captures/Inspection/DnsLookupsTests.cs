using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Naming;
using static FlowGuard.Flows.Tests.Captures.Inspection.NameWire;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Inspection;

public sealed class DnsLookupsTests
{
    private const string Answered = $"Lookup {Site}, Answer {Site}, Answer {Site}";

    private static readonly byte[] Chain = Response(answers:
    [
        Answer(Alias, Labels("edge.cdn.example")), Answer(A, Bytes("198.51.100.7"), "edge.cdn.example"),
        Answer(16, [3, 1, 2, 3]), Answer(Aaaa, Bytes("2001:db8::7"), "edge.cdn.example"),
    ]);

    private readonly Recording _dns = new(53);

    [Fact]
    public void Addresses_stand_under_the_name_that_was_asked_for_at_the_time_of_the_query()
    {
        var answer = new NameRecord
        {
            Time = CaptureFile.Noon,
            Source = NameSource.Answer,
            Client = Address.Parse(Client),
            Name = DomainName.Of(Site),
        };
        NameRecord lookup = answer with
        {
            Source = NameSource.Lookup,
            Peer = Address.Parse(Server),
            Protocol = IpProtocol.Udp,
            ClientPort = Recording.ClientPort,
            PeerPort = 53,
            Result = LookupResult.Found,
        };
        Assert.Equal(
            [lookup, answer with { Peer = Address.Parse("198.51.100.7") }, answer with { Peer = Address.Parse("2001:db8::7") }],
            _dns.SendUdp(Query()).SendUdp(Query()).ReceiveUdp(Chain).Names());
    }

    [Fact]
    public void Each_query_gets_its_own_result()
    {
        _dns.SendUdp(Query("lost.example", 1)).SendUdp(Query("none.example", 2)).SendUdp(Query("refused.example", 3));
        _dns.ReceiveUdp(Response("none.example", 2, code: 3)).ReceiveUdp(Hex("0003 8185 0000 0000 0000 0000"));
        _dns.ReceiveUdp(Response("unasked.example", 1)).SendUdp(Query("same-id.example", 1));
        Assert.Equal(
            [
                "lost.example Unknown", "none.example NoSuchName", "refused.example Failed", "same-id.example Unknown",
                "unasked.example Found",
            ],
            _dns.Names().Select(record => $"{record.Name} {record.Result}").Order());
    }

    [Fact]
    public void An_unanswered_query_is_given_up_while_the_capture_goes_on()
    {
        _dns.SendUdp(Query("lost.example")).Time += 11 * EventTime.Second;
        Assert.Equal($"Lookup lost.example, Lookup {Site}", _dns.ReceiveUdp(Response(id: 8)).Summary());
    }

    [Fact]
    public void Past_the_limit_the_oldest_query_is_given_up_and_none_is_lost()
    {
        byte[] query = Query();
        for (int i = 0; i <= DnsLookups.Limit; i++, _dns.Time = CaptureFile.Noon)
            _dns.Add(V4(17, Udp(1024 + (i >> 8), 53, [0, (byte)i, .. query.AsSpan(2)])));
        NameRecord[] names = Recording.NamesAmong(_dns.ReceiveUdp(Response()).OneByOne());
        Assert.Equal((DnsLookups.Limit + 2, LookupResult.Found), (names.Length, names[1].Result));
    }

    [Fact]
    public void A_cut_or_fragmented_response_gives_what_is_there()
    {
        Assert.Equal($"Lookup {Site}, Answer {Site}", _dns.ReceiveUdp(Chain, cut: 1).Summary());
        var fragments = new Recording();
        foreach (byte[] fragment in Fragments(17, Udp(53, 40000, [.. Chain, .. new byte[500]]), 400).Reverse())
            fragments.Add(fragment);
        Assert.Equal(Answered, fragments.Summary());
    }

    [Theory]
    [InlineData(5353)]
    [InlineData(5355)]
    [InlineData(137)]
    public void Local_name_services_are_not_lookups(int port) =>
        Assert.Empty(new Recording(port).SendUdp(Query()).ReceiveUdp(Chain).Names());

    [Fact]
    public void Neither_a_dot_in_a_label_nor_a_zone_transfer_nor_an_update_gives_a_false_name()
    {
        _dns.ReceiveUdp(Dns(1, 0x8180, [12, .. Ascii("bank.example"), .. Labels("test")], A, []));
        _dns.ReceiveUdp(Response("zone.example", type: 252, answers: Answer(A, Bytes(Server), "a.zone.example")));
        _dns.SendUdp(Dns(2, 0x2800, Labels("zone.example"), 6, []));
        Assert.Equal("Lookup bank_example.test, Lookup zone.example", _dns.Summary());
    }

    [Fact]
    public void Over_TCP_responses_may_be_split_anywhere_and_swapped()
    {
        byte[] stream = [.. Counted(Chain), .. Counted(Response("b.example", 8))];
        for (int at = 1; at < stream.Length; at++)
        {
            Recording tcp = new Recording(53).Open().Send([.. Counted(Query()), .. Counted(Query("b.example", 8))]);
            if (at % 2 == 0)
                tcp.Receive(stream[..at]);
            Assert.Equal($"{Answered}, Lookup b.example", tcp.Receive(stream[at..], at).Receive(stream[..at]).Summary());
        }
    }

    [Fact]
    public void Over_TCP_a_cut_response_does_not_hide_the_next_and_a_query_may_follow_its_length()
    {
        byte[] query = Query("lost.example", 9);
        _dns.Open().Send(U16(query.Length)).Send(query, at: 2).Receive(Counted(Chain), cut: 1);
        _dns.Receive(Counted(Response("b.example")), at: 2 + Chain.Length);
        Assert.Equal($"Lookup {Site}, Answer {Site}, Lookup b.example, Lookup lost.example", _dns.Summary());
    }
}
