using FlowGuard.Alerts;
using FlowGuard.Configuration;

namespace FlowGuard.Outputs;

/// <summary>What a webhook of one format is posted.</summary>
internal sealed class WebhookBody(WebhookFormat format, PageAddress page)
{
    public string ContentType => format == WebhookFormat.Cef ? "text/plain; charset=utf-8" : "application/json";

    public byte[] Of(Alert alert) => format switch
    {
        WebhookFormat.Slack => SlackMessage.Render(new AlertMessage(page.AddTo(alert))),
        WebhookFormat.Teams => TeamsCard.Render(new AlertMessage(page.AddTo(alert))),
        _ => alert.Render((AlertFormat)format),
    };
}
