using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using FlowGuard.Configuration;

namespace FlowGuard.Commands;

/// <summary>Explains what is wrong with a command line.</summary>
internal static class UsageMistakes
{
    /// <summary>The first mistake, with a suggestion where a name is close; null where there is none.</summary>
    public static string? Find(ParseResult parsed)
    {
        // Help and the version are given whatever else was typed.
        Command command = parsed.CommandResult.Command, root = parsed.RootCommandResult.Command;
        if (parsed.Action is not ParseErrorAction && parsed.Action != command.Action)
            return null;
        string help = $" See 'flowguard {(command == root ? "" : $"{command.Name} ")}--help'.";
        IEnumerable<string> flags = command.Options.Concat(root.Options.Where(flag => flag.Recursive)).Select(flag => flag.Name);

        if (command == root && parsed.UnmatchedTokens is [var typed, ..] && !typed.StartsWith('-'))
        {
            string hint = Path.Exists(typed)
                ? $" Did you mean 'flowguard replay {typed}'?"
                : Suggestion.For(
                    typed, root.Subcommands.Select(known => known.Name).Concat(root.Options.Select(flag => flag.Name)));
            return $"There is no command '{typed}'.{Or(hint, help)}";
        }

        if (SwallowedFlag(parsed, command.Options.Concat(root.Options)) is { } swallowed)
            return swallowed + help;
        if (UnknownFlag(parsed) is { } unknown)
        {
            return $"There is no flag {unknown}{(command == root ? "" : $" for {command.Name}")}."
                + Or(Suggestion.For(unknown, flags), help);
        }

        if (parsed.Errors is [var error, ..])
            return Explain(error) + help;
        return parsed.CommandResult.Children.Concat(parsed.RootCommandResult.Children.OfType<OptionResult>())
            .FirstOrDefault(result => result.Tokens.Any(token => token.Value.Length == 0)) switch
        {
            OptionResult flag => $"{flag.Option.Name} is empty.",
            ArgumentResult argument => $"{argument.Argument.Name} is empty.",
            _ => null,
        };
    }

    private static string Or(string hint, string otherwise) => hint.Length > 0 ? hint : otherwise;

    // The parser takes whatever follows a flag for its value.
    private static string? SwallowedFlag(ParseResult parsed, IEnumerable<Option> known) =>
        (from flag in parsed.CommandResult.Children.Concat(parsed.RootCommandResult.Children).OfType<OptionResult>()
         from token in flag.Tokens
         where token.Value is ['-', '-', ..] || (token.Value is ['-', _] && known.Any(each => each.Aliases.Contains(token.Value)))
         select $"{flag.Option.Name} needs a value, but is followed by {token.Value.Split('=')[0]}.").FirstOrDefault();

    // The parser hands a mistyped flag to any argument that has room for it.
    private static string? UnknownFlag(ParseResult parsed)
    {
        Token[] literal = [.. parsed.Tokens.SkipWhile(token => token.Type != TokenType.DoubleDash)];
        return parsed.CommandResult.Children.OfType<ArgumentResult>().SelectMany(argument => argument.Tokens)
            .Except(literal).Select(token => token.Value).Concat(parsed.UnmatchedTokens)
            .FirstOrDefault(word => word is ['-', _, ..] && !Path.Exists(word))?.Split('=')[0];
    }

    // The parser's own words for these name .NET types, or the command in place of what it lacks.
    private static string Explain(ParseError error) => error.SymbolResult switch
    {
        OptionResult { Tokens: [var value] } flag when error.Message.StartsWith("Cannot parse", StringComparison.Ordinal) =>
            $"{flag.Option.Name}: '{value.Value}' is not {Expected(flag.Option)}.",
        OptionResult { Tokens: [], Implicit: false } flag => $"{flag.Option.Name} needs a value.",
        ArgumentResult { Tokens: [], Parent: CommandResult command } argument =>
            $"{command.Command.Name} needs {argument.Argument.Name}.",
        _ => error.Message,
    };

    private static string Expected(Option flag) => (Nullable.GetUnderlyingType(flag.ValueType) ?? flag.ValueType) switch
    {
        { IsEnum: true } type => $"one of {string.Join(", ", Enum.GetNames(type)).ToLowerInvariant()}",
        var type when type == typeof(bool) => "true or false",
        var type when type == typeof(double) => "a number",
        _ => "a whole number in range",
    };
}
