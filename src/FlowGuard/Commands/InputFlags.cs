using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

/// <summary>The inputs of a command, and the flags that say how to read them.</summary>
internal static class InputFlags
{
    public static readonly Argument<string[]> Inputs = new("INPUT")
    {
        Description = "Captures or flow logs: files, folders, or - for standard input.",
        Arity = ArgumentArity.OneOrMore,
    };

    /// <summary>For a command that can do without traffic.</summary>
    public static readonly Argument<string[]> OptionalInputs =
        new(Inputs.Name) { Description = Inputs.Description, Arity = ArgumentArity.ZeroOrMore };

    private static readonly Option<TunnelMode?> Tunnels = new("--tunnels")
    {
        Description = "Make flows of the packets inside tunnels (the default), or of the tunnels themselves.",
        HelpName = "inner|outer",
    };

    private static readonly Option<bool> Exports =
        new("--exports") { Description = "Read the NetFlow, IPFIX or sFlow inside a capture." };

    private static readonly Option<int?> SamplingRate = new("--sampling-rate")
    {
        Description = "With --exports: one packet in N was sampled, whatever the exporters say.",
        HelpName = "N",
    };

    private static readonly Option<bool> NoNames =
        new("--no-names") { Description = "Leave out DNS, TLS, HTTP and DHCP names, and MACs." };

    private static readonly Option<bool> Strict = new("--strict") { Description = "Fail on the first bad record." };

    private static readonly Option<string> TimeZone = new("--timezone")
    {
        Description = "The zone of times written without one, such as Europe/Prague or +02:00. The default is UTC.",
        HelpName = "ZONE",
    };

    private static readonly Option<bool> DayFirst = new("--day-first") { Description = "Read 03/04/2025 as 3 April." };

    private static readonly Option<bool> MonthFirst = new("--month-first") { Description = "Read 03/04/2025 as 4 March." };

    private static readonly Option<string> Columns = new("--columns")
    {
        Description = "Where a log keeps each field, by name or position, such as start=When,src_ip=Client,dst_ip=4.",
        HelpName = "FIELD=COLUMN,...",
    };

    /// <summary>Adds the INPUT argument and all the flags.</summary>
    public static void AddTo(Command command)
    {
        command.Add(Inputs);
        AddFlagsTo(command);
    }

    /// <summary>Adds the flags alone.</summary>
    public static void AddFlagsTo(Command command)
    {
        command.Add(Tunnels);
        command.Add(Exports);
        command.Add(SamplingRate);
        command.Add(NoNames);
        AddTextFlagsTo(command);
    }

    /// <summary>Adds only the flags that concern text files.</summary>
    public static void AddTextFlagsTo(Command command)
    {
        foreach (Option flag in (Option[])[Strict, TimeZone, DayFirst, MonthFirst, Columns])
            command.Add(flag);
    }

    public static void Apply(ParseResult command, Settings settings)
    {
        ReadOptions options = settings.Input;
        options.Tunnels = command.GetValue(Tunnels) ?? options.Tunnels;
        options.Exports |= command.GetValue(Exports);
        options.SamplingRate = command.GetValue(SamplingRate) ?? options.SamplingRate;
        if (command.GetValue(SamplingRate) is not null && !options.Exports)
            throw new UsageException("--sampling-rate needs --exports; it applies only to the flow export inside a capture.");
        settings.Detection.Names &= !command.GetValue(NoNames);
        options.Strict |= command.GetValue(Strict);
        options.TimeZone = command.GetValue(TimeZone) ?? options.TimeZone;
        options.Columns = command.GetValue(Columns) ?? options.Columns;
        options.DateOrder = (command.GetValue(DayFirst), command.GetValue(MonthFirst)) switch
        {
            (true, true) => throw new UsageException("Give --day-first or --month-first, not both."),
            (true, _) => DateOrder.DayFirst,
            (_, true) => DateOrder.MonthFirst,
            _ => options.DateOrder,
        };
    }

    /// <summary>Reads the command's inputs, with progress and warnings on standard error.</summary>
    public static void Read(
        ParseResult command,
        Settings settings,
        SortedFlows flows,
        Action<string>? warned = null,
        CancellationToken cancellation = default)
    {
        ReadProgress progress = default;
        using ProgressBar? bar = ProgressBar.Start("Reading", () => progress);
        var files = new InputSet(Paths(command), settings.Input, Warn + warned);
        flows.Read(files, bar is null ? null : now => progress = now, cancellation);
    }

    public static string[] Paths(ParseResult command) =>
        command.GetResult(Inputs) is null ? command.GetValue(OptionalInputs) ?? [] : command.GetRequiredValue(Inputs);

    /// <summary>The inputs, as a message names them.</summary>
    public static string Names(ParseResult command) => Listed(Paths(command));

    /// <summary>The inputs without their folders, for a page that may be passed on.</summary>
    public static string ShortNames(ParseResult command) =>
        Listed([.. Paths(command).Select(path => path == "-" ? "standard input" : new DirectoryInfo(path).Name)]);

    public static void Warn(string message) => Screen.Say($"flowguard: warning: {message}");

    private static string Listed(string[] names) =>
        Flows.Text.Names.Printable(names.Length > 3 ? $"{names[0]} and {names.Length - 1} more" : string.Join(", ", names));
}
