using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using FlowGuard.Detection;

namespace FlowGuard.Alerts;

/// <summary>An incident event on its way out, with its partition where each partition is a stream of its own.</summary>
internal sealed record Alert(IncidentEvent Event, int? Partition = null)
{
    public const string Product = "FlowGuard";

    public static readonly string Version = typeof(Alert).Assembly.GetName().Version!.ToString(3);

    // Two sites can use the same private addresses, so content alone does not tell their incidents apart.
    public string Id => Partition is null ? Event.Id : $"{Event.Id}-{Partition}";

    public string IncidentId => Partition is null ? Event.IncidentId : $"{Event.IncidentId}-{Partition}";

    public Finding Lead => Event.Findings[0];

    public AnomalyClass Class => AnomalyClass.Of(Lead.Kind);

    public string Phase => Event.Phase switch { IncidentPhase.Open => "open", IncidentPhase.Update => "update", _ => "close" };

    /// <summary>One line of UTF-8, without its line break.</summary>
    public byte[] Render(AlertFormat format)
    {
        if (format == AlertFormat.Cef)
            return Encoding.UTF8.GetBytes(CefLine.Write(this));
        var buffer = new ArrayBufferWriter<byte>(4096);
        using (var json = new Utf8JsonWriter(buffer, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            if (format == AlertFormat.Ocsf)
                OcsfFinding.Write(json, this);
            else
                EcsDocument.Write(json, this);
        }

        return buffer.WrittenSpan.ToArray();
    }
}

internal enum AlertFormat
{
    Ecs,
    Ocsf,
    Cef,
}
