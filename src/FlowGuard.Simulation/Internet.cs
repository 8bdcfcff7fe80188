using FlowGuard.Flows;

namespace FlowGuard.Simulation;

/// <summary>
/// The outside world, in the ranges set aside for benchmarks (RFC 2544) and documentation (RFC 5737, RFC 3849).
/// </summary>
internal static class Internet
{
    private const uint Benchmark = 0xC612_0000, Attackers = 0xCB00_7100, Providers = 0xC633_6400;
    private const ulong DocumentationV6 = 0x2001_0DB8UL << 32;

    public static Address Resolver { get; } = Address.FromV4(Providers + 53);

    public static Address TimeServer { get; } = Address.FromV4(Providers + 123);

    public static Address UpdateServer { get; } = Address.FromV4(Providers + 44);

    public static Address ChatServer { get; } = Address.FromV4(Providers + 52);

    /// <summary>A server in 198.18.0.0/16, by its rank in popularity.</summary>
    public static Address Site(int rank) => Address.FromV4(Benchmark + (ushort)((rank + 1) * 40_503));

    /// <summary>One of the addresses of a cloud service, which no site has.</summary>
    public static Address Cloud(int service, int address) => Site(10_000 + (service * 4000) + (address % 4000));

    public static Address SiteV6(int rank) => new(DocumentationV6 | ((ulong)(rank + 1) << 16), 0x443);

    /// <summary>A client or a scanner in 198.19.0.0/16.</summary>
    public static Address Stranger(Random random) => Address.FromV4(Benchmark + (uint)random.Next(1 << 16, 1 << 17));

    /// <summary>A forged source, anywhere in 198.18.0.0/15.</summary>
    public static Address Forged(Random random) => Address.FromV4(Benchmark + (uint)random.Next(1 << 17));

    public static Address ForgedV6(Random random) => new(DocumentationV6 | (uint)random.Next(), (ulong)random.NextInt64());

    /// <summary>A host in 203.0.113.0/24, which clean traffic never touches.</summary>
    public static Address Attacker(Random random) => Address.FromV4(Attackers + (uint)random.Next(1, 255));
}
