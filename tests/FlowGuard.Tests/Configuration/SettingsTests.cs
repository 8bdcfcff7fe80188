using System.Diagnostics;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using FlowGuard.Configuration;

namespace FlowGuard.Tests.Configuration;

public sealed class SettingsTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    private static string Page => File.ReadAllText(Repository.File("docs/settings.md"));

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_settings_page_lists_every_setting_with_its_default_and_no_other()
    {
        IEnumerable<string> rows = Regex.Matches(Page, @"^\| `(Sites?|\w+:[\w:]+)` \| `?(.*?)`? \|", RegexOptions.Multiline)
            .Select(row => $"{row.Groups[1]} = {row.Groups[2]}");
        IEnumerable<string> settings = SettingsText.List(new Settings())
            .Select(setting =>
                $"{setting.Path} = {(setting.Value?.ToString() is null or "" or "[]" or "{}" ? "none" : setting.Value)}");
        Assert.Empty(settings.Except(rows)
            .Select(row => $"not on the page: {row}").Concat(rows.Except(settings).Select(row => $"only on the page: {row}")));
    }

    [Fact]
    public void The_examples_in_the_manual_are_valid_settings()
    {
        string[] examples = [.. Directory.GetFiles(Repository.File("docs"), "*.md")
            .SelectMany(page => Regex.Matches(File.ReadAllText(page), "(?s)```json\n(\\{\\s*\"FlowGuard\".*?)```"))
            .Select(block => block.Groups[1].Value)];
        Assert.NotEmpty(examples);
        Assert.All(examples, example => Cli.Succeed("config", "--config", _folder.Write("example.json", example)));
    }

    [Fact]
    public void A_legacy_code_page_is_refused_in_a_value_and_harmless_in_a_comment()
    {
        string Saved(string text) => _folder.Write("legacy.json", System.Text.Encoding.Latin1.GetBytes(text));
        CliResult refused = Cli.Run("config", "--config", Saved("{\"FlowGuard\":\n{\"Input\":{\"Columns\":\"start=Début\"}}}"));
        Assert.Equal(2, refused.ExitCode);
        Assert.Contains("line 2 is not UTF-8", refused.Error);
        Cli.Succeed("config", "--config", Saved("// Réglages\n{\"FlowGuard\":{}}"));
    }

    [Fact]
    public void The_shipped_file_holds_only_defaults() =>
        Assert.Equal(SettingsText.ToJson(new Settings()).ToJsonString(), JsonNode.Parse(
            Cli.Succeed("config", "--config", Repository.File("appsettings.json")).Output).ToJsonString());

    [Fact]
    public void The_printed_settings_load_again()
    {
        string printed = Cli.Succeed("config", "--set", "Detection:Suppress:0:Port=22", "--set", "Kafka:AlertsTopic=").Output;

        Assert.Equal(printed, Cli.Succeed("config", "--config", _folder.Write("all.json", printed)).Output);
    }

    [Fact]
    public void Flags_override_the_environment_which_overrides_the_file_and_secrets_are_masked()
    {
        string file = _folder.Write("site.json", """
            { "FlowGuard": {
              "Kafka": { "Group": "file", "FlowsTopic": "file", "AlertsTopic": "file", "Client": { "sasl.password": "hunter1" } },
              "Alerts": { "Webhook": "https://siem.example/hunter2", "WebhookHeaders": { "Authorization": "hunter3" } } } }
            """);
        ProcessStartInfo start = Cli.StartInfo("config", "--config", file, "--set", "Kafka:Group=flag");
        start.Environment["FLOWGUARD__KAFKA__GROUP"] = start.Environment["FLOWGUARD__KAFKA__FLOWSTOPIC"] = "environment";
        start.Environment["FLOWGUARD__KAFKA__PRODUCER__SSL_KEY_PASSWORD"] = "hunter4";
        CliResult result = Cli.Run(start);

        JsonNode kafka = JsonNode.Parse(result.Output)["FlowGuard"]["Kafka"];
        JsonNode[] shown = [kafka["Group"], kafka["FlowsTopic"], kafka["AlertsTopic"], kafka["Client"]["sasl.password"]];
        Assert.Equal(["flag", "environment", "file", Secrets.Mask], shown.Select(value => (string)value));
        Assert.DoesNotContain("hunter", result.Output + result.Error);
    }

    [Fact]
    public void Every_mistake_is_listed_at_once_with_its_source()
    {
        string file = _folder.Write(
            "site.json",
            """{ "FlowGuard": { "Detection": { "Lerning": "1h", "AcceptAfter": 30 }, "Alerts": { "Syslog": "siem" } } }""");
        CliResult result = Cli.Run("config", "--config", file, "--set", "Kafka:Mode=fast");

        Assert.Equal(2, result.ExitCode);
        Assert.All(
            [$"{file}: Detection:Lerning is not a setting. Did you mean 'Detection:Learning'?", "'30' is not a duration",
                "--set: Kafka:Mode: 'fast' is not one of", "Alerts:Syslog: 'siem'"],
            mistake => Assert.Contains(mistake, result.Error));
    }

    [Theory]
    [InlineData("500ms", 0.5)]
    [InlineData("1h30m", 5400.0)]
    [InlineData("1.5d", 129_600.0)]
    [InlineData("00:30:00", 1800.0)]
    [InlineData("0", 0.0)]
    [InlineData("30", null)]
    [InlineData("1:30", null)]
    [InlineData("-1h", null)]
    [InlineData("9999999w", null)]
    public void Durations_need_a_unit(string text, double? seconds) =>
        Assert.Equal(seconds, Duration.TryParse(text, out TimeSpan span) ? span.TotalSeconds : null);
}
