using System.Net.Security;
using FlowGuard.Flows.Captures.Inspection;
using FlowGuard.Flows.Naming;
using static FlowGuard.Flows.Tests.Captures.Inspection.NameWire;
using static FlowGuard.Flows.Tests.Captures.Wire;

namespace FlowGuard.Flows.Tests.Captures.Inspection;

public sealed class TcpRequestsTests
{
    private const string Found = $"Tls {Site}";
    private static readonly byte[] Short = InRecords(Hello());

    [Theory]
    [InlineData(443)]
    [InlineData(53)]
    [InlineData(50000)]
    public void A_real_hello_on_any_port_gives_one_record_of_its_connection(int port)
    {
        var sent = new MemoryStream();
        using (var client = new SslStream(sent))
            Assert.Throws<IOException>(() => client.AuthenticateAsClient("WWW.Site.example"));
        byte[] hello = sent.ToArray();

        Assert.Equal(
            new NameRecord
            {
                Time = CaptureFile.Noon,
                Source = NameSource.Tls,
                Client = Address.Parse(Client),
                Peer = Address.Parse(Server),
                Protocol = IpProtocol.Tcp,
                ClientPort = Recording.ClientPort,
                PeerPort = (ushort)port,
                Name = DomainName.Of(Site),
            },
            Assert.Single(new Recording(port).Open().Send(hello).Send(hello).Send(hello, at: hello.Length).Names()));
    }

    [Fact]
    public void Segments_in_any_order_with_repeats_and_overlaps_give_the_name()
    {
        var random = new Random(1);
        for (int round = 0; round < 200; round++)
        {
            bool isTls = round % 2 == 0;
            byte[] stream = isTls
                ? InRecords(Hello(before: random.Next(4000)), size: random.Next(1, 70) * random.Next(1, 70))
                : Ascii($"POST /{new string('a', random.Next(4000))} HTTP/1.1\r\nAccept: */*\r\nHost: {Site}\r\n\r\n");
            int[] cuts = [0, .. Enumerable.Range(0, 6).Select(_ => random.Next(stream.Length)).Order(), stream.Length];
            int[] order = [.. Enumerable.Range(0, 7), random.Next(7)];
            random.Shuffle(order);
            Recording recording = new Recording().Open();
            foreach (int part in order)
                recording.Send(stream[cuts[part]..Math.Min(stream.Length, cuts[part + 1] + random.Next(3))], at: cuts[part]);
            Assert.Equal(isTls ? Found : $"Http {Site}", recording.Summary());
        }
    }

    [Fact]
    public void A_hello_that_is_cut_gives_its_whole_name_or_no_record()
    {
        const int AfterName = 24;
        byte[] nameless = InRecords(Hello(name: null));
        for (int cut = 0; cut <= nameless.Length; cut++)
        {
            Assert.Equal(cut <= AfterName ? Found : "", new Recording().Open().Send(Short, cut: cut).Summary());
            Assert.Equal(cut == 0 ? "Tls" : "", new Recording().Open().Send(nameless, cut: cut).Summary());
        }
    }

    [Fact]
    public void Hellos_from_before_extensions_have_no_name()
    {
        Assert.Equal("Tls", Of(InRecords([1, 0, .. Counted([3, 0, .. new byte[33], .. Counted([0, 5]), 1, 0])])));
        Assert.Equal("Tls", Of([.. Hex("801c 01 0301 0003 0000 0010 000005"), .. new byte[16]]));
    }

    [Fact]
    public void The_client_is_found_with_any_part_of_the_handshake()
    {
        Assert.Equal(Found, new Recording().Syn(Short).Summary());
        Assert.Equal(Found, new Recording().SynAck().Send(Short[9..], at: 9).Send(Short[..9]).Summary());
        NameRecord record =
            Assert.Single(new Recording().Receive(new byte[900]).Send(Short[..9]).Send(Short[9..], at: 9).Names());
        Assert.Equal(Address.Parse(Client), record.Client);
        Assert.Empty(new Recording().Open().Receive(Short).Names());
    }

    [Fact]
    public void A_hello_may_follow_a_short_preamble_but_not_a_transfer()
    {
        Recording mail = new Recording(25).Open().Receive(Ascii("220 \r\n")).Send(Ascii("EHLO a\r\n"));
        Assert.Equal(Found, mail.Send(Ascii("STARTTLS\r\n"), at: 8).Send(Short, at: 18).Summary());
        Assert.Equal("", new Recording().Open().Send(new byte[1000]).Send(Short, at: 1000).Summary());
    }

    [Fact]
    public void A_long_connection_has_one_record_and_the_next_on_its_ports_another()
    {
        byte[] request = Ascii("GET / HTTP/1.1\r\nHost: a.example\r\n\r\n");
        Recording recording = new Recording(80).Open();
        for (int minute = 0; minute < 5; minute++, recording.Time += EventTime.Minute)
            recording.Send(request, at: minute * request.Length);
        Assert.Equal($"Http a.example, {Found}", recording.Open().Send(Short).Summary());
    }

    [Theory]
    [InlineData("GET / HTTP/1.1\r\nX-Host: b.example\r\nhOST:\tA.Example.:8080 \r\n", "Http a.example")]
    [InlineData("PROPFIND /?u=http://b.example/ HTTP/1.0\nHost:a.example\n", "Http a.example")]
    [InlineData("GET / HTTP/1.1\r\nHost: <b>\"\u0007.example\r\n", "Http _b___.example")]
    [InlineData("GET / HTTP/1.1\r\nHost: 192.0.2.1:80\r\n", "Http")]
    [InlineData("GET / HTTP/1.1\r\nHost: [2001:db8::1]:80\r\n", "Http")]
    [InlineData("POST / HTTP/1.0\r\nAccept: */*\r\n\r\nHost: body.example\r\n", "Http")]
    [InlineData("CONNECT a.example:443 HTTP/1.1\r\n", "Proxy a.example")]
    [InlineData("CONNECT 192.0.2.7:443 HTTP/1.1\r\n", "Proxy")]
    [InlineData("GET http://me:secret@a.example:81/x@y HTTP/1.1\r\nHost: b.example\r\n", "Proxy a.example")]
    [InlineData("GET / HTTP/1.1\r\nHost: a.exam", "")]
    [InlineData("OPTIONS rtsp://a.example/ RTSP/1.0\r\n\r\n", "")]
    [InlineData("HTTP/1.1 200 OK\r\nHost: a.example\r\n\r\n", "")]
    public void Requests(string request, string expected) => Assert.Equal(expected, Of(Ascii(request)));

    [Fact]
    public void Names_are_read_inside_tunnels_and_over_IPv6()
    {
        byte[] inner = V6(6, Recording.Segment(40000, 443, TcpBits.Ack, 1, 1, Short));
        NameRecord record = Assert.Single(new Recording().Add(Encapsulations.Outer(47, [.. Hex("0000 86dd"), .. inner])).Names());
        Assert.Equal((Address.Parse("2001:db8::9"), Site), (record.Client, record.Name.ToString()));
    }

    [Fact]
    public void Too_many_unfinished_hellos_lose_the_oldest_and_mix_none()
    {
        const int Lost = 5, Clients = PartialMessages.Limit + Lost;
        var recording = new Recording();
        void Send(int client, Range part) => recording.Add(V4(6, Recording.Segment(
            1000 + client, 443, TcpBits.Ack, part.Start.Value, 1, InRecords(Hello($"{1000 + client}.example"))[part])));
        for (int client = 0; client < Clients; client++)
            Send(client, ..90);
        for (int client = Clients - 1; client >= 0; client--)
            Send(client, 90..);
        NameRecord[] names = Recording.NamesAmong(recording.OneByOne());
        Assert.Equal(PartialMessages.Limit, names.Length);
        Assert.All(names, record => Assert.Equal($"{record.ClientPort}.example", record.Name.ToString()));
    }

    private static string Of(byte[] stream) => new Recording().Open().Send(stream).Summary();
}
