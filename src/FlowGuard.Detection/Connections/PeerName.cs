using System.IO.Hashing;
using FlowGuard.Detection.State;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Connections;

/// <summary>A name that the traffic gave for a peer, with the registered domain that it ends in.</summary>
internal sealed class PeerName
{
    /// <param name="name">The name.</param>
    /// <param name="domain">Its last characters, which are the registered domain.</param>
    /// <param name="isPublic">See <see cref="IsPublic"/>.</param>
    /// <param name="hasSubdomain">See <see cref="HasSubdomain"/>.</param>
    public PeerName(DomainName name, ReadOnlySpan<byte> domain, bool isPublic, bool hasSubdomain)
    {
        Name = name;
        DomainLength = (byte)domain.Length;
        DomainKey = XxHash3.HashToUInt64(domain);
        IsPublic = isPublic;
        HasSubdomain = hasSubdomain;
    }

    public DomainName Name { get; }

    public byte DomainLength { get; }

    /// <summary>The fingerprint of the registered domain.</summary>
    public ulong DomainKey { get; }

    /// <summary>Whether it is under a domain that anybody can register, and not a local name or a reverse lookup.</summary>
    public bool IsPublic { get; }

    /// <summary>Whether anything but "www" stands before the registered domain.</summary>
    public bool HasSubdomain { get; }

    /// <summary>How many characters stand before the registered domain.</summary>
    public int SubdomainLength => Math.Max(0, Name.Length - DomainLength - 1);

    /// <summary>The name; of one that was cut, the labels that were kept whole.</summary>
    public string Text => field ??= Name.ToString() is var kept && Name.IsCut
        ? kept[Math.Min(kept.IndexOf('.') + 1, kept.Length - DomainLength)..]
        : kept;

    public string Domain => field ??= Text[^DomainLength..];

    /// <summary>Saves a name or its absence, or returns the saved one.</summary>
    public static PeerName? Pass(Archive archive, PeerName? peer)
    {
        byte length = archive.Pass(peer?.Name.Length ?? 0);
        if (length == 0)
            return null;
        DomainName own = peer?.Name ?? default;
        var name = new DomainName(
            archive.Pass(own.A), archive.Pass(own.B), archive.Pass(own.C), archive.Pass(own.D), archive.Pass(own.Hash), length);
        byte domainLength = archive.Pass(peer?.DomainLength ?? 0);
        bool isPublic = archive.Pass(peer?.IsPublic ?? false), hasSubdomain = archive.Pass(peer?.HasSubdomain ?? false);
        if (!archive.IsLoading)
            return peer;
        Span<byte> text = stackalloc byte[DomainName.Kept];
        text = text[..name.Write(text)];
        return domainLength <= text.Length
            ? new PeerName(name, text[^domainLength..], isPublic, hasSubdomain)
            : throw new InvalidDataException("A domain is longer than its name.");
    }
}
