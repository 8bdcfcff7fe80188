using System.Text.Json;

namespace FlowGuard.Alerts;

/// <summary>
/// An Adaptive Card for a webhook of Teams Workflows. Its text is all in text runs, since text blocks and facts read Markdown.
/// </summary>
internal static class TeamsCard
{
    public static byte[] Render(AlertMessage message) => JsonShapes.Line(json =>
    {
        json.WriteStartObject();
        json.WriteString("type", "message");
        json.WriteList("attachments", [message], _ =>
        {
            json.WriteString("contentType", "application/vnd.microsoft.card.adaptive");
            json.WriteStartObject("content");
            WriteCard(json, message);
            json.WriteEndObject();
        });
        json.WriteEndObject();
    });

    private static void WriteCard(Utf8JsonWriter json, AlertMessage message)
    {
        json.WriteString("$schema", "http://adaptivecards.io/schemas/adaptive-card.json");
        json.WriteString("type", "AdaptiveCard");
        json.WriteString("version", "1.4");
        json.WriteObject("msteams", ("width", "Full"));
        json.WriteStartArray("body");
        WriteLine(json, message.Title, "Large");
        WriteLine(json, message.Sentence, "Default");
        foreach (string reason in message.Reasons)
            WriteLine(json, $"• {reason}", "Default");
        foreach (string fact in message.Facts)
            WriteLine(json, fact, "Small");
        json.WriteEndArray();
        json.WriteObjects<string>("actions", message.Link is { } known ? [known] : [], link =>
        {
            json.WriteString("type", "Action.OpenUrl");
            json.WriteString("title", AlertMessage.LinkText);
            json.WriteString("url", link);
        });
    }

    private static void WriteLine(Utf8JsonWriter json, string text, string size)
    {
        json.WriteStartObject();
        json.WriteString("type", "RichTextBlock");
        json.WriteList("inlines", [text], _ =>
        {
            json.WriteString("type", "TextRun");

            // Even a text run evaluates {{DATE(...)}} and {{TIME(...)}}.
            json.WriteString("text", text.Replace("{DATE(", "{ DATE(").Replace("{TIME(", "{ TIME("));
            json.WriteString("size", size);
        });
        json.WriteEndObject();
    }
}
