using System.Net;
using System.Runtime.CompilerServices;
using System.Text;
using FlowGuard.Detection;

namespace FlowGuard.Report;

/// <summary>Builds a page. Only the literal parts of an interpolated string are markup; whatever fills a hole is text.</summary>
internal sealed class Html
{
    private readonly StringBuilder _page = new();

    /// <summary>The id of an incident's card, for links to it.</summary>
    public static string Anchor(IncidentEvent incident) => $"incident-{incident.IncidentId}";

    public void Add(Fragment fragment) => _page.Append(fragment.Markup);

    /// <summary>Adds markup as it is. It must be the program's own.</summary>
    public void AddMarkup(string markup) => _page.Append(markup);

    public override string ToString() => _page.ToString();

    [InterpolatedStringHandler]
    internal readonly struct Fragment(int literalLength, int formattedCount)
    {
        // A warning may quote a line of any length.
        private const int LongestText = 1000;

        public StringBuilder Markup { get; } = new(literalLength + (8 * formattedCount));

        public void AppendLiteral(string markup) => Markup.Append(markup);

        public void AppendFormatted(string? text) =>
            Markup.Append(WebUtility.HtmlEncode(text?.Length > LongestText ? $"{text[..LongestText]}…" : text));

        /// <summary>Text of any length, such as a chart's points.</summary>
        public void AppendFormatted(StringBuilder text) => Markup.Append(WebUtility.HtmlEncode(text.ToString()));

        public void AppendFormatted<T>(T value, string? format = null) =>
            AppendFormatted((value is IFormattable formattable ? formattable.ToString(format, null) : value?.ToString()) ?? "");
    }
}
