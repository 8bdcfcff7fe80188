using System.Buffers;
using System.Globalization;
using System.Text;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Options;

/// <summary>Domains as people write them in rules and lists.</summary>
internal static class Domains
{
    private static readonly SearchValues<char> Allowed = SearchValues.Create("abcdefghijklmnopqrstuvwxyz0123456789-_.");

    /// <summary>The domain as it is on the wire, in lower case and without a leading wildcard; null where it is none.</summary>
    public static string? Parse(string text)
    {
        text = text.TrimStart('*').Trim('.').ToLowerInvariant();
        try
        {
            text = Ascii.IsValid(text) ? text : new IdnMapping().GetAscii(text);
        }
        catch (ArgumentException)
        {
            return null;
        }

        // A last label that starts with a digit is part of an address, a date or a version.
        return text.Length is > 0 and <= DomainName.Longest && !text.AsSpan().ContainsAnyExcept(Allowed)
            && !text.Contains("..", StringComparison.Ordinal)
            && char.IsAsciiLetter(text[text.LastIndexOf('.') + 1]) ? text : null;
    }

    /// <summary>Whether a name is the domain, or is under it.</summary>
    public static bool IsWithin(ReadOnlySpan<char> name, string domain) =>
        name.EndsWith(domain, StringComparison.Ordinal) && (name.Length == domain.Length || name[^(domain.Length + 1)] == '.');

    /// <summary>The name without its first label; empty for a top-level domain.</summary>
    public static ReadOnlySpan<char> ParentOf(ReadOnlySpan<char> name) =>
        name.IndexOf('.') is >= 0 and var dot ? name[(dot + 1)..] : [];

    /// <summary>The labels of a name that were kept whole, written to a buffer of <see cref="DomainName.Kept"/>.</summary>
    public static ReadOnlySpan<char> WholeLabels(DomainName name, Span<char> buffer)
    {
        Span<byte> bytes = stackalloc byte[DomainName.Kept];
        ReadOnlySpan<char> text = buffer[..Encoding.ASCII.GetChars(bytes[..name.Write(bytes)], buffer)];
        return name.IsCut ? ParentOf(text) : text;
    }
}
