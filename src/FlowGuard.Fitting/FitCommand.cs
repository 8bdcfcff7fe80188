using System.CommandLine;
using System.CommandLine.Parsing;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Findings;
using FlowGuard.Fitting.Cases;
using FlowGuard.Fitting.Examples;
using FlowGuard.Flows;

namespace FlowGuard.Fitting;

internal sealed class FitCommand : RootCommand
{
    private readonly Argument<string[]> _folders = new("FOLDER")
    {
        Description = "Folders that each have a cases.json.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<string> _out = new("--out")
    {
        Description = "The folder for library.json, and for K.json, which is fitted without fold K.",
        HelpName = "FOLDER",
        Required = true,
    };

    private readonly Option<int> _seed =
        new("--seed") { Description = "The same seed gives the same libraries.", DefaultValueFactory = _ => 1 };

    private readonly Option<string[]> _skip =
        new("--skip") { Description = "A case to leave out. May be repeated.", HelpName = "CASE" };

    private readonly Option<Dictionary<string, DateTimeOffset>> _until = new("--until")
    {
        Description = "Leaves out a case's traffic from a time on. May be repeated.",
        HelpName = "CASE=TIME",
        Arity = ArgumentArity.OneOrMore,
        CustomParser = ParseTimes,
    };

    private readonly Option<Input[]> _without = new("--without")
    {
        Description = "An input that the trees may not use, to measure what it adds. May be repeated.",
        HelpName = "INPUT",
    };

    public FitCommand()
        : base("Fits FlowGuard's library to labelled traffic, and one for each fold that has not seen it.")
    {
        Add(_folders);
        foreach (Option option in (Option[])[_out, _seed, _skip, _until, _without])
            Add(option);
        SetAction(Run);
    }

    private static Dictionary<string, DateTimeOffset> ParseTimes(ArgumentResult result)
    {
        Dictionary<string, DateTimeOffset> times = [];
        foreach (string text in result.Tokens.Select(token => token.Value))
        {
            if (text.Split('=') is [var name, var time]
                && DateTimeOffset.TryParse(time, null, System.Globalization.DateTimeStyles.AssumeUniversal,
                out DateTimeOffset parsed))
                times[name] = parsed;
            else
                result.AddError($"--until: '{text}' is not a case and a time, such as office=2025-03-03T12:00Z.");
        }

        return times;
    }

    private int Run(ParseResult command)
    {
        try
        {
            Fit(command);
            return 0;
        }
        catch (Exception e) when ((e is AggregateException many ? many.Flatten().InnerException : e)
            is (InputException or IOException or UnauthorizedAccessException or DllNotFoundException) and { } cause)
        {
            Console.Error.WriteLine(cause is DllNotFoundException
                ? "LightGBM cannot be loaded. It runs on x86-64, and on Linux needs OpenMP (Debian's libgomp1)."
                : cause.Message);
            return 1;
        }
    }

    private void Fit(ParseResult command)
    {
        string folder = Directory.CreateDirectory(command.GetRequiredValue(_out)).FullName;
        List<Case> cases = [.. command.GetRequiredValue(_folders).SelectMany(Case.ReadAll)];
        string[] skipped = command.GetValue(_skip) ?? [];
        Dictionary<string, DateTimeOffset> until = command.GetValue(_until) ?? [];
        if (skipped.Concat(until.Keys).FirstOrDefault(name => !cases.Exists(each => each.Name == name)) is { } unknown)
            throw new InputException($"no case is named '{unknown}'");
        cases.RemoveAll(each => skipped.Contains(each.Name));
        if (!cases.Exists(each => each.Train.Length > 0))
            throw new InputException("there is no case with a training file to fit on");

        var fit = new LibraryFit(Corpus.Read(cases, until, Console.Error.WriteLine), command.GetValue(_seed));
        Console.Error.WriteLine(
            $"Recorded {Count(Label.Attack, "attack")}, {Count(Label.Harmless, "harmless program")} "
            + $"and {Count(Label.Clean, "network")}.");
        int?[] folds = [null, .. cases.Select(each => each.Fold).Where(fold => fold is not null).Distinct().Order()];
        Parallel.ForEach(folds, new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount }, fold =>
        {
            Library library = fit.Fit(fold, command.GetValue(_without) ?? []);
            string path = Path.Combine(folder, $"{fold?.ToString() ?? "library"}.json");
            using (FileStream file = File.Create(path))
                LibraryFile.Write(file, library);
            Console.Error.WriteLine($"Wrote {path}");
        });

        string Count(Label label, string noun) =>
            Words.Count(fit.Groups.Where(group => group.Label == label).DistinctBy(group => group.Name).Count(), noun);
    }
}
