using System.Text;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Writing;

namespace FlowGuard.Flows.Tests.Logs;

/// <summary>What reading one file in memory gave.</summary>
internal sealed record Log(List<Flow> Flows, List<string> Warnings, long Skipped)
{
    /// <summary>The flows with the name records among them.</summary>
    public List<Flow> Records { get; init; }

    /// <summary>The flows as FlowGuard's CSV, without exporters, and without the date where that is the usual one here.</summary>
    public string[] Rows => [.. Flows.Select(Row)];

    public static string Row(Flow flow)
    {
        byte[] line = new byte[FlowLine.MaxLength];
        return Encoding.UTF8.GetString(line, 0, FlowLine.WriteCsv(flow with { Exporter = 0 }, line)).Replace(
            "2025-03-14T", "").TrimEnd(',');
    }

    public static Log Read(string text, ReadOptions options = null) => Read(Encoding.UTF8.GetBytes(text), options);

    public static Log Read(byte[] bytes, ReadOptions options = null)
    {
        (List<Flow> flows, List<string> warnings) = ([], []);
        var context = new ReadContext("log", options ?? new(), batch => flows.AddRange(batch), warnings.Add);
        FlowFormats.Read(new MemoryStream(bytes), context);
        return new Log(flows.FindAll(flow => !flow.IsName), warnings, context.Skipped) { Records = flows };
    }

    /// <summary>The rows of a file that must read without a warning.</summary>
    public static string[] Clean(string text, ReadOptions options = null) => Clean(Encoding.UTF8.GetBytes(text), options);

    public static string[] Clean(byte[] bytes, ReadOptions options = null)
    {
        Log log = Read(bytes, options);
        Assert.Empty(log.Warnings);
        return log.Rows;
    }

    public static string Refusal(string text, ReadOptions options = null) => Refusal(Encoding.UTF8.GetBytes(text), options);

    public static string Refusal(byte[] bytes, ReadOptions options = null)
    {
        Exception refusal = Record.Exception(() => Read(bytes, options));
        Assert.True(refusal is InputException or NoFlowsException, $"Expected a refusal, not: {refusal}");
        return refusal.Message;
    }
}
