using System.Text.Json;
using FlowGuard.Alerts;
using FlowGuard.Configuration;
using FlowGuard.Incidents;
using Microsoft.AspNetCore.Http;

namespace FlowGuard.Http;

/// <summary>The history as JSON at /incidents and /incidents/ID, and the verdicts that are posted to it.</summary>
internal static class IncidentPages
{
    public const string Prefix = "/incidents/";
    public const string VerdictSuffix = "/verdict";

    public static bool TakesVerdict(string path) => path.StartsWith(Prefix, StringComparison.Ordinal)
        && path[Prefix.Length..].EndsWith(VerdictSuffix, StringComparison.Ordinal);

    public static Task List(HttpResponse response, IncidentHistory history) => Answer(response, () =>
    {
        long since = response.HttpContext.Request.Query["since"] is [{ } text, ..]
            ? Moment.Parse("since", text, TimeZoneInfo.Utc)
            : long.MinValue;
        return IncidentJson.Render(history.All().Where(kept => kept.LastsUntil(since)));
    });

    public static Task Show(string id, HttpResponse response, IncidentHistory history) =>
        Answer(response, () => history.Find(id) is [var kept] ? IncidentJson.Render(kept) : null);

    public static async Task Mark(string path, HttpResponse response, IncidentHistory history)
    {
        var body = new MemoryStream();
        await response.HttpContext.Request.Body.CopyToAsync(body);
        await Answer(response, () =>
        {
            (VerdictKind kind, string? note) = ReadVerdict(body.ToArray());
            return history.Find(path[Prefix.Length..^VerdictSuffix.Length]) is [var kept]
                ? IncidentJson.Render(history.Mark(kept, kind, note, CancellationToken.None))
                : null;
        });
    }

    private static (VerdictKind, string? Note) ReadVerdict(byte[] body)
    {
        const string Expected = $$"""Send {"verdict": "seen", "note": "any text"}, with {{AnalystVerdict.Choices}}.""";
        try
        {
            using var document = JsonDocument.Parse(body);
            return (AnalystVerdict.ParseKind(Text("verdict")) ?? throw new UsageException(Expected), Text("note"));

            string? Text(string name) =>
                document.RootElement.TryGetProperty(name, out JsonElement value) ? value.GetString() : null;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            throw new UsageException(Expected);
        }
    }

    private static async Task Answer(HttpResponse response, Func<byte[]?> render)
    {
        (int Status, string Text) problem = (StatusCodes.Status404NotFound, "No single incident has this id; see /incidents.");
        byte[]? content = null;
        try
        {
            content = render();
        }
        catch (Exception e) when (e is UsageException or IOException)
        {
            problem = (e is IOException ? StatusCodes.Status503ServiceUnavailable : StatusCodes.Status400BadRequest, e.Message);
        }

        if (content is null)
        {
            await Pages.Text(response, problem.Status, problem.Text);
            return;
        }

        response.ContentType = "application/json; charset=utf-8";
        await response.Body.WriteAsync(content);
    }
}
