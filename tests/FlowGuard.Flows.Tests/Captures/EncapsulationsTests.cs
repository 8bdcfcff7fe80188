using FlowGuard.Flows.Captures;

namespace FlowGuard.Flows.Tests.Captures;

/// <summary>A fixture and its decoder could share a misreading of the format, so tcpdump must find the SYN in it too.</summary>
public sealed class EncapsulationsTests
{
    private static readonly string[] UnknownToTcpdump =
    [
        "vn-tag", "e-tag", "backbone bridge", "pseudowire", "pseudowire without control word", "preamble", "compressed ppp",
        "erspan 1", "erspan 2", "erspan 3", "etherip", "gtp", "tzsp",
    ];

    public static TheoryData<string> Names =>
        [.. Encapsulations.Links.Keys.Concat(Encapsulations.Tunnels.Keys).Except(UnknownToTcpdump)];

    [Theory, MemberData(nameof(Names))]
    public void Tcpdump_reads_the_fixture_alike(string name)
    {
        using var folder = new ScratchFolder();
        (LinkType link, byte[] frame) =
            Encapsulations.Tunnels.TryGetValue(name, out byte[] outer) ? (LinkType.Raw, outer) : Encapsulations.Links[name];
        byte[] file = new CaptureFile(bigEndian: name.StartsWith("big-endian", StringComparison.Ordinal)).Pcap(link, [frame]);
        string text = SystemTool.Run("tcpdump", "-n", "-r", folder.Write("fixture.pcap", file));
        Assert.True(text.Contains($"{Wire.Client}.40000 > {Wire.Server}.443: Flags [S]"), text);
    }
}
