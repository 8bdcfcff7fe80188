using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Text;
using FlowGuard.Flows.Writing;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class FlowsCommand : Command
{
    private readonly Option<bool> _summary = new("--summary")
    {
        Description = "Print one object instead: totals, the format and columns that were read, and what they cannot show.",
    };

    private readonly Option<bool> _csv = new("--csv") { Description = "Print CSV instead." };

    private readonly Option<bool> _names =
        new("--names") { Description = "Print DNS, TLS, HTTP and DHCP names among the flows, for replay and run to read." };

    public FlowsCommand()
        : base("flows", "Prints the flows of captures and logs as JSON Lines, in order of time.\nExample: "
            + "flowguard flows conn.log.gz --summary")
    {
        Add(_summary);
        Add(_csv);
        Add(_names);
        FlowSelection.AddTo(this);
        InputFlags.AddTo(this);
        SetAction(Run);
    }

    private void Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings => InputFlags.Apply(command, settings));
        bool withNames = command.GetValue(_names);
        if (withNames && command.GetValue(_csv))
            throw new UsageException("Names are printed only as JSON Lines; give --names or --csv, not both.");
        if (withNames && !settings.Input.Names)
            throw new UsageException("--names has nothing to print while --no-names or Detection:Names turns names off.");
        var selection = new FlowSelection(command, settings.Input.FindZone());
        using var flows = new SortedFlows();
        InputFlags.Read(command, settings, flows);
        using Stream output = StandardStream.Output(readerMayLeave: false);
        if (command.GetValue(_summary))
        {
            FlowSummary.Write(flows, selection, output);
            return;
        }

        using ProgressBar? bar = Console.IsOutputRedirected ? ProgressBar.Start("Writing", flows) : null;
        using FlowWriter writer = command.GetValue(_csv) ? FlowWriter.Csv(output) : FlowWriter.JsonLines(output, withNames);
        while (flows.Next() is { IsEmpty: false } batch)
            writer.Write(selection.Of(batch));
    }
}
