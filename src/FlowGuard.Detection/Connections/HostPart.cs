using FlowGuard.Detection.Collections;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>The hosts that one engine judges, where several engines share a network.</summary>
internal readonly record struct HostPart(int Index, int Count)
{
    public static HostPart All { get; } = new(0, 1);

    public static int IndexOf(Address host, int count) => IndexOf(Fingerprint.Of(host), count);

    public bool Has(Address host) => Has(Fingerprint.Of(host));

    public bool Has(ulong fingerprint) => Count == 1 || IndexOf(fingerprint, Count) == Index;

    // An engine shares its hosts among its cores by the low bits.
    private static int IndexOf(ulong fingerprint, int count) => (int)((uint)(fingerprint >> 32) % (uint)count);
}
