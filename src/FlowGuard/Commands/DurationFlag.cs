using System.CommandLine;
using FlowGuard.Configuration;

namespace FlowGuard.Commands;

/// <summary>A flag whose value is a duration, such as --train 30m.</summary>
internal sealed class DurationFlag : Option<TimeSpan?>
{
    public DurationFlag(string name, string description)
        : base(name)
    {
        Description = description;
        HelpName = "DURATION";
        CustomParser = result =>
        {
            if (Duration.TryParse(result.Tokens[0].Value, out TimeSpan span))
                return span;
            result.AddError($"{name}: '{result.Tokens[0].Value}' is not {Duration.Expected}.");
            return null;
        };
    }
}
