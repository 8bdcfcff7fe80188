using System.CommandLine;
using System.Text.Json;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Writing;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class FlowsCommand : Command
{
    private readonly Option<bool> _summary = new("--summary") { Description = "Print one object of totals instead." };
    private readonly Option<bool> _csv = new("--csv") { Description = "Print CSV instead." };

    public FlowsCommand()
        : base("flows", "Prints the flows of captures and logs as JSON Lines, in order of time.\nExample: "
            + "flowguard flows conn.log.gz --summary")
    {
        Add(_summary);
        Add(_csv);
        InputFlags.AddTo(this);
        SetAction(Run);
    }

    private static void Summarise(SortedFlows flows, Stream output)
    {
        (decimal packets, decimal bytes) = (0, 0);
        HashSet<AddressPair> conversations = [];
        while (flows.Next() is { IsEmpty: false } batch)
        {
            foreach (ref readonly Flow flow in batch)
            {
                packets += (ulong)flow.Packets + (ulong)flow.ReplyPackets;
                bytes += (ulong)flow.Bytes + (ulong)flow.ReplyBytes;
                conversations.Add(AddressPair.Of(flow.Source, flow.Destination));
            }
        }

        using var json = new Utf8JsonWriter(output);
        json.WriteStartObject();
        json.WriteNumber("records", flows.Count);
        json.WriteNumber("packets", packets);
        json.WriteNumber("bytes", bytes);
        json.WriteNumber("conversations", conversations.Count);
        json.WriteString("first_time", flows.Count > 0 ? EventTime.ToIso(flows.First) : null);
        json.WriteString("last_time", flows.Count > 0 ? EventTime.ToIso(flows.Last) : null);
        json.WriteNumber("skipped", flows.Skipped);
        json.WriteEndObject();
        json.Flush();
        output.WriteByte((byte)'\n');
    }

    private void Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings => InputFlags.Apply(command, settings));
        using SortedFlows flows = InputFlags.Read(command, settings);
        using Stream output = StandardStream.Output(readerMayLeave: false);
        if (command.GetValue(_summary))
        {
            Summarise(flows, output);
            return;
        }

        using ProgressBar? bar = Console.IsOutputRedirected ? ProgressBar.Start("Writing", flows) : null;
        using FlowWriter writer = command.GetValue(_csv) ? FlowWriter.Csv(output) : FlowWriter.JsonLines(output);
        while (flows.Next() is { IsEmpty: false } batch)
            writer.Write(batch);
    }

    private readonly record struct AddressPair(Address Lower, Address Higher)
    {
        public static AddressPair Of(Address a, Address b) => a < b ? new(a, b) : new(b, a);
    }
}
