using System.Text.Json;

namespace FlowGuard.Alerts;

/// <summary>
/// A message for a Slack incoming webhook, in Block Kit. Only the link is markup, so no name can format text or call a channel.
/// </summary>
internal static class SlackMessage
{
    private const int LongestHeader = 150, LongestText = 3000;

    public static byte[] Render(AlertMessage message) => JsonShapes.Line(json =>
    {
        json.WriteStartObject();

        // This text is for notifications, which show no blocks.
        json.WriteString("text", Escaped($"{message.Title}. {message.Sentence}", LongestText));
        json.WriteBoolean("mrkdwn", false);
        json.WriteBoolean("unfurl_links", false);
        json.WriteBoolean("unfurl_media", false);
        json.WriteStartArray("blocks");
        WritePlain(json, "header", Escaped(message.Title, LongestHeader));
        WritePlain(json, "section", Escaped(message.Sentence, LongestText));
        if (message.Reasons is [_, ..] reasons)
            WritePlain(json, "section", Escaped(string.Join('\n', reasons.Select(reason => $"• {reason}")), LongestText));
        WritePlain(json, "section", Escaped(string.Join('\n', message.Facts), LongestText));

        // A button would need an app that answers its clicks.
        if (message.Link is { } link)
            WriteBlock(json, "section", "mrkdwn", $"<{Escaped(link, int.MaxValue)}|{AlertMessage.LinkText}>", ("verbatim", true));
        json.WriteEndArray();
        json.WriteEndObject();
    });

    private static void WritePlain(Utf8JsonWriter json, string block, string text) =>
        WriteBlock(json, block, "plain_text", text, ("emoji", false));

    private static void WriteBlock(Utf8JsonWriter json, string block, string type, string text, (string Name, bool Value) option)
    {
        json.WriteStartObject();
        json.WriteString("type", block);
        json.WriteStartObject("text");
        json.WriteString("type", type);
        json.WriteString("text", text);
        json.WriteBoolean(option.Name, option.Value);
        json.WriteEndObject();
        json.WriteEndObject();
    }

    // Slack refuses the whole message where one text is too long, and counts the entities.
    private static string Escaped(string text, int longest)
    {
        string escaped = text.Replace("&", "&amp;").Replace("<", "&lt;").Replace(">", "&gt;");
        if (escaped.Length <= longest)
            return escaped;
        string cut = AlertMessage.Cut(escaped, longest);
        int entity = cut.LastIndexOf('&');
        return entity > cut.LastIndexOf(';') ? $"{cut[..entity]}…" : cut;
    }
}
