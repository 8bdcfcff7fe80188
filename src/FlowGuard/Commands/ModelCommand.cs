using System.CommandLine;
using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Detection.Findings;

namespace FlowGuard.Commands;

internal sealed class ModelCommand : Command
{
    private readonly Argument<string> _file = new("FILE") { Description = "A model that train saved." };

    public ModelCommand()
        : base("model", "Says what a baseline has learned.\nExample: flowguard model site.model")
    {
        Add(_file);
        SetAction(Run);
    }

    private void Run(ParseResult command)
    {
        // Home networks in the settings would stand in for the model's own.
        Settings settings = Settings.Load(command, settings => settings.Detection.Home.Clear());
        IEnumerable<BaselineSection> sections = ModelFile.Load(command.GetRequiredValue(_file), settings.Detection).Describe();
        Console.WriteLine(
            string.Join("\n\n", sections.Select(section => string.Join("\n  ", [section.Title, .. section.Lines]))));
    }
}
